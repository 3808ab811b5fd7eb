"""The default method: all that the thesis lacks."""
