"""The `content-map` command."""
