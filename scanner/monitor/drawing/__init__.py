"""From the model to a grid of coloured characters."""
