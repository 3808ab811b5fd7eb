"""Likely solutions from a compiled kernel, for the driver to check: on a path, or on the way to
a single lambda.
"""
