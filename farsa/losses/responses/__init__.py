"""What `LeastSquares` needs for a matrix Y: its `block` of rows, its `packed` form for paths, and
`lassos`, which solves for each response apart under an l1 penalty.
"""
