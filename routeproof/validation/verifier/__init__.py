"""The model verifier: it tests a model against the rule checker on tiny instances."""
