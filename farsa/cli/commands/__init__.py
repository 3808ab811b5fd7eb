"""One command a module: its docstring is the summary, with `add_arguments` and `run`."""
