"""Choose lambda by cross-validation: matlab_lasso_cv.m, line for line."""

import numpy as np

from matlab_compat import cvpartition, glmval, lasso

X = np.cos(np.outer(np.arange(1, 121), np.arange(1, 9) ** 1.5))
y = X @ [0, 2, 0, -3, 0, 0, 1, 0] + 0.5 * np.sin(np.arange(1, 121) ** 2)
folds = cvpartition("CustomPartition", 1 + np.arange(1, 121) % 5)

B, FitInfo = lasso(X, y, "CV", folds)
k = FitInfo.Index1SE - 1  # MATLAB counts from 1
coef = np.append(FitInfo.Intercept[k], B[:, k])
fitted = glmval(coef, X, "identity")

print(f"lambda {FitInfo.Lambda1SE:.4f} keeps {FitInfo.DF[k]} predictors")
print(f"mean squared error {np.mean((fitted - y) ** 2):.4f}")
