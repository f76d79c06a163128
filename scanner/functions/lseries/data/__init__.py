"""L-functions from a user's data."""
