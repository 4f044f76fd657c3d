"""The public functions: check a call, say which model answers, and build the result."""
