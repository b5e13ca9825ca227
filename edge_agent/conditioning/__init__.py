"""Makes readings fit for detectors: counters, a stated period, held values, glitches, scale."""
