"""Meeting `n_communities` and `min_size`."""
