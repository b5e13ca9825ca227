"""What is remembered of a channel: its latest samples, and summaries that reach back weeks."""
