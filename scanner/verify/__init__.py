"""Checks on a log that do not rest on the scan that wrote it."""
