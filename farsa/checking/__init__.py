"""Checking another program's answer against ours."""

from farsa.checking.compare import Check, cross_check

__all__ = ["Check", "cross_check"]
