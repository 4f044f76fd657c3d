"""What every part shares: arrays, kernels' tools, trials, progress and messages."""
