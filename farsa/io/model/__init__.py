"""Fitted models and their files. Pickles that users have stored look for `Model` here."""

from farsa.io.model.linear import Model

__all__ = ["Model"]
