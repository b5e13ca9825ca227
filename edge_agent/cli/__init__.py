"""The `edge-agent` command. Each subcommand is a module with `configure` and `execute`."""
