"""Readers and writers, one format a module, and what they share."""
