"""Cox's proportional hazards model. `survival` sorts the rows, `risk_sets` has the terms and their
dual, and `block` evaluates them.
"""
