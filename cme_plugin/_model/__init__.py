"""The equation in NumPy: the flow of the walk, and the codelength of a partition."""
