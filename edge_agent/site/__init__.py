"""What concerns several streams at once: one cause for many incidents, and one message."""
