"""Errors, split by whose fault they are. Each message names the cause and the value."""


class ScannerError(Exception):
    """Base of every error this package raises on purpose."""


class InputError(ScannerError, ValueError):
    """A setting, function or file that cannot be used as given. Exit status 2."""


class ScanError(ScannerError, RuntimeError):
    """Work that began could not go on: a full disk, a function that raised. Exit status 1."""


class WriterGoneError(ScanError):
    """A log that was being followed is unfinished, and no scan is writing to it."""


class LogLostError(ScanError):
    """A log was moved or deleted while its scan was writing, so its old name leads nowhere."""


class UnresolvedWarning(UserWarning):
    """A list of zeros may be incomplete, because a stretch could not be accounted for."""
