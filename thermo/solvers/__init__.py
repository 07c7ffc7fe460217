"""Solvers. They work on many states at once, in the logarithms of the species' densities."""
