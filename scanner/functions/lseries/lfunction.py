"""The name by which the plan knows a built-in function."""

from scanner.functions.lseries.periodic import PeriodicFunction as LFunction

__all__ = ["LFunction"]
