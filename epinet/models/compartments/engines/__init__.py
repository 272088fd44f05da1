"""The ways to advance a run. Each has a folder, and none imports another."""
