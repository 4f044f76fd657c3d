"""The Numba loops of the test of the links."""
