"""Event logs: the store, following, and checking."""
