"""Checking another program's answer against ours."""

from farsa.checking.compare import cross_check
from farsa.checking.report import Check

__all__ = ["Check", "cross_check"]
