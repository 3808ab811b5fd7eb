"""What runs a suite: the processes, the timing, the cache and the tables."""
