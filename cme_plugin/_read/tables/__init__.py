"""Tables: cut them into cells, tell their shape, and find which column plays which part."""
