"""Step three: settle ids, missing values and types, for every format, and build the graph."""
