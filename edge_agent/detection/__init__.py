"""Runs the detectors, and vetoes what is too small or has happened before."""
