"""The kinds of data that tell communities apart. Each has the operations of `base.Evidence`."""
