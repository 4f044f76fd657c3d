"""Step two: from each format to a table of links and a table of nodes."""
