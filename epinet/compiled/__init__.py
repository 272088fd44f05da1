"""What every kernel stands on: lazy compilation, its cache, machine instructions and random numbers."""
