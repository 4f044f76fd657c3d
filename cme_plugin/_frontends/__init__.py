"""The methods and functions that importing the package adds to igraph and NetworkX."""
