"""The live pipeline over recordings."""
