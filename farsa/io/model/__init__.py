"""Fitted models and their files. Pickles that users have stored look for `Model` here."""

from farsa.io.model.linear import LOSSES, Model

__all__ = ["LOSSES", "Model"]
