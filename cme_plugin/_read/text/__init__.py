"""Step one: from a file or a pipe to its bytes, and to text."""
