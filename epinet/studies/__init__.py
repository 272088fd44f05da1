"""Whatever runs, looks, and runs again."""
