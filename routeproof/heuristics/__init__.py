"""The compiled route evaluator and the search algorithms that run on it."""
