"""The live monitor. Only `app` needs Textual: the model and the drawing work without it."""
