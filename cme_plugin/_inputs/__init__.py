"""Graphs, weights and partitions as users give them, checked and turned into arrays."""
