"""The async side: the producer, the sequencer, the bus, subscriptions and `Scan`."""
