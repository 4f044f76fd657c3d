"""The Numba loops of the mixture model."""
