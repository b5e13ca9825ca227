"""The running agent: threads, clocks and signals around the pipeline."""
