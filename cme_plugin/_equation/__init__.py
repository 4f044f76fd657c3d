"""The paper: the flow of the walk, the codelength, and the searches that shorten it."""
