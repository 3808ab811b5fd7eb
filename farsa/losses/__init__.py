"""The smooth terms, one a file."""
