"""The classical methods that the papers compare themselves with."""
