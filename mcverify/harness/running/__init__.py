"""Where tasks run: scheduling, workers, the cluster and resuming. Nothing here knows a check."""
