"""Only the other kernels use this module."""
