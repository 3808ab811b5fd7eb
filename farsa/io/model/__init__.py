"""Fitted models and their files. Pickles that users have stored look for `Model` here."""

from farsa.io.model.linear import Model
from farsa.rows.loss import LOSSES

__all__ = ["LOSSES", "Model"]
