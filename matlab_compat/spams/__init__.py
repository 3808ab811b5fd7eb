"""The calling convention of `mexLasso` in SPAMS (Mairal and others)."""
