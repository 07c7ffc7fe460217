"""Ordinary salt solutions, in laboratory terms."""
