"""The running agent: threads, clocks and signals around its streams."""
