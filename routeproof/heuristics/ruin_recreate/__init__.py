"""The default search: remove strings of neighbouring customers, reinsert them greedily, and anneal."""
