"""From settings to blocks: the region, the size of the circle, and where each block ends."""
