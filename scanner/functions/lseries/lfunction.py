"""The name by which the plan knows a built-in function."""

from scanner.functions.lseries.hardy import HardyFunction as LFunction

__all__ = ["LFunction"]
