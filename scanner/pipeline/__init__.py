"""From settings to events: the producer, the drift stage, the bus and the executors."""
