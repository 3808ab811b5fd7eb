"""FaRSA in pure Python, after T. Chen's thesis (2018).

| Thesis | File |
|---|---|
| Algorithm 7, the whole method | driver |
| Section 4.1.1, beta and phi | measures |
| Algorithm 3, freeing variables | free_step |
| Algorithm 5, reducing the objective | reduce_step |
| Algorithms 4 and 6 | line_search |
| Sections 5.1.1 and 5.1.2, the subproblem | cg, coordinate_descent, cholesky |
| Algorithm 8, saving H or not | save_hessian |
| Algorithm 9, groups | tuned/face_model |

`reference` puts these together as the authors' program does, and `tuned` as the default method.
"""
