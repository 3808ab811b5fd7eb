"""The calling conventions of glmnet for MATLAB (Qian, Hastie, Friedman, Tibshirani and Simon)."""
