"""What the estimators have in common. Each file of the folder above holds the models themselves."""
