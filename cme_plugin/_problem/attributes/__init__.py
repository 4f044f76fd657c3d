"""Node attributes as users have them, turned into one sparse matrix of weights."""
