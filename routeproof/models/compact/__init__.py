"""The general arc model: exact for any mixture of features."""
