"""The default method. docs/algorithm.md follows one solve through these files."""
