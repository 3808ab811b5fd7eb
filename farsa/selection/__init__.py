"""Choosing lambda: paths and cross-validation."""
