"""Complete a 40 by 30 matrix of rank 2 from half of its entries."""

import numpy as np
import scipy.sparse as sp

import farsa

random = np.random.default_rng(0)
truth = random.standard_normal((40, 2)) @ random.standard_normal((2, 30))
seen = np.flatnonzero(random.random(truth.size) < 0.5)

# x holds the matrix row after row, and each row of X picks one known entry out of it.
picks = sp.eye_array(truth.size, format="csr")[seen]
loss = farsa.LeastSquares(picks, truth.flat[seen])

# Of all matrices that agree with those entries, the one of least nuclear norm.
result = farsa.solve_constrained(loss, farsa.NuclearNorm(1.0, shape=truth.shape), level=0)
completed = result.x.reshape(truth.shape)

error = np.linalg.norm(completed - truth) / np.linalg.norm(truth)
print(f"rank {np.linalg.matrix_rank(completed, 1e-6)}, relative error {error:.1e}")
