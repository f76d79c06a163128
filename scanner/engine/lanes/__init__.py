"""A block of a user's function, scanned by lanes of circles that shrink where there is doubt."""
