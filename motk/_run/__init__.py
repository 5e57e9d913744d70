"""Around a search: arguments, limits, checkpoints, signals, progress and snapshots."""
