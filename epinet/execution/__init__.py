"""From an experiment to finished runs: tasks, random streams, threads, clusters and resuming."""
