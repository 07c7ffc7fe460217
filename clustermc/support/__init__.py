"""Plumbing that both packages share. It holds no physics but units, and never loads Numba."""
