"""Recover a signal of 512 samples from 100 of them, given that it holds only a few frequencies."""

import numpy as np
from scipy.fft import idct

import farsa

random = np.random.default_rng(0)
spectrum = np.zeros(512)
spectrum[random.choice(512, 10, replace=False)] = random.uniform(1, 3, 10)
basis = idct(np.eye(512), axis=0, norm="ortho")
signal, seen = basis @ spectrum, random.choice(512, 100, replace=False)

# Basis pursuit: of all spectra that give the samples exactly, the one of least l1 norm.
exact = farsa.solve_constrained(farsa.LeastSquares(basis[seen], signal[seen]), level=0)

# With noise, allow the residual that the noise itself leaves.
noise = 0.01
samples = signal[seen] + noise * random.standard_normal(100)
noisy = farsa.solve_constrained(farsa.LeastSquares(basis[seen], samples), level=100 * noise**2 / 2)

for name, result in (("exact samples", exact), ("noisy samples", noisy)):
    error = np.linalg.norm(basis @ result.x - signal) / np.linalg.norm(signal)
    print(f"{name}: {np.count_nonzero(result.x)} frequencies, relative error {error:.1e}")
