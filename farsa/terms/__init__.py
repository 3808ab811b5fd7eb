"""What the methods need of the objective's two terms, a loss and a penalty."""
