"""Recompute the claims of the five papers: gather evidence under a time limit, then judge each claim by it."""
