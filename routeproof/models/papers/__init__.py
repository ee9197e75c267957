"""The models of the five papers. One function builds each, as printed or with any of its corrections."""
