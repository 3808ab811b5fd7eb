"""The sparsity terms, one a file."""
