"""Independent opinions on a solution or a model."""
