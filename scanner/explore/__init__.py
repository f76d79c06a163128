"""Circles outside a scan: one circle, any path, and fields over many centres."""
