"""Small helpers that any part of the core may use. Plugins do not import them."""
