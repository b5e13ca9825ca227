"""The live detection over recordings."""
