"""The experiments of the paper's Section 6: their numbers, their tables and their figures."""
