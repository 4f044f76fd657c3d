"""How far to trust a partition: tests against shuffled data, and searches of resampled data."""
