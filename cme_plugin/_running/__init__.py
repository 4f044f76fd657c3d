"""Trials, workers, progress and Ctrl-C, for both models."""
