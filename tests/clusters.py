"""Problems, and their rows as Dask collections."""

import dask.array as da
import dask.dataframe as dd
import numpy as np
import pandas as pd
import scipy.sparse as sp

import farsa

ROWS = 1500
random = np.random.default_rng(0)
X = (random.standard_normal((ROWS, 12)) + 0.5) * (random.random((ROWS, 12)) < 0.4)
z = X[:, :4] @ [1, -1, 2, 0.5]
noisy = z + random.logistic(size=ROWS)
PROBLEMS = {
    "logistic": (farsa.Logistic, np.where(noisy > 0, "yes", "no"), 0.01),
    "least squares": (farsa.LeastSquares, noisy, 30.0),
    "poisson": (farsa.Poisson, random.poisson(np.exp(z / 3)), 0.02),
    "multinomial": (farsa.Multinomial, np.digitize(noisy, [-1, 1]), 0.01),
}


def frame(X, parts=3):
    return dd.from_pandas(pd.DataFrame(X).add_prefix("x"), npartitions=parts)


def sparse(X, chunks):
    return da.from_array(sp.csr_array(X), chunks, asarray=False)


SPREAD = {
    "dense": lambda X: da.from_array(X, (500, -1)),
    "split columns": lambda X: da.from_array(X, ((1, 0, 700, len(X) - 701), 5)),
    "sparse": lambda X: sparse(X, (400, 7)),
    "sparse by columns": lambda X: da.from_array(sp.csc_array(X), (400, -1), asarray=False),
    "frame": frame,
    "unknown chunks": lambda X: frame(X).to_dask_array(),
}
