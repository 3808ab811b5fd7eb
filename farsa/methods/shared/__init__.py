"""What the related methods have in common."""
