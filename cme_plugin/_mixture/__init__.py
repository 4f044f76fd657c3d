"""The mixture model, which finds a few large communities."""
