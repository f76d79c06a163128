"""Pictures. Only `output` may be imported before matplotlib is known to be there."""
