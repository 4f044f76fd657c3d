"""The ways in: igraph's method, NetworkX's functions and backends, and the command."""
