"""Users' own functions: expressions and Python callables."""
