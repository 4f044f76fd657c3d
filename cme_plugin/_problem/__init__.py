"""A call's arguments, checked: the network, its encoded attributes, the options and the start."""
