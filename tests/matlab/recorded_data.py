"""The data on which the MATLAB packages' own results were recorded."""

import numpy as np

ROWS, COLUMNS = np.arange(1, 31), np.arange(1, 7)
A = np.cos(np.outer(ROWS, COLUMNS**1.5)) + 0.05 * COLUMNS
Y = A[:, 0] - 2 * A[:, 2] + 0.5 + 0.3 * np.sin(ROWS)
SIGNS = np.sign(Y - 0.5 + np.sin(3 * ROWS))
