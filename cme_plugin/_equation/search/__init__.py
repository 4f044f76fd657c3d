"""The searches. They know arrays only, and importing one of them loads Numba."""
