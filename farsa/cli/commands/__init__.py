"""One command a module: a docstring as its summary, `add_arguments`, `run` and any `EXAMPLES`."""
