"""What the Numba loops of all parts share."""
