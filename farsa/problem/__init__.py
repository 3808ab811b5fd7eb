"""What every method gets and yields: points, iterates, options and limits."""
