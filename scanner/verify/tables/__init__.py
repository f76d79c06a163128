"""Lists of zeros as people have them: bytes to lines, lines to a grid, a grid to entries."""
