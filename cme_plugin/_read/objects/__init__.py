"""Graphs, data frames and arrays that the user holds in memory."""
