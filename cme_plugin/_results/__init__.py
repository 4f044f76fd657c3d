"""What a search returns, and the ways to read it."""
