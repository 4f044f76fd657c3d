"""The flat searches, and what all searches share. Importing one of them loads Numba."""
