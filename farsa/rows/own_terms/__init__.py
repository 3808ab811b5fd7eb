"""Terms written in NumPy, for which no kernel supplies a conjugate, a floor or damping."""
