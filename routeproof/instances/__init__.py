"""Problems and solutions: their types, their files, the built-in cases and a generator."""
