"""What plugins and the core agree on. Import these names from `edge_agent` itself."""
