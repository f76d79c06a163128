"""Zeros from the jumps of a moving contour's Hankel matrix."""
