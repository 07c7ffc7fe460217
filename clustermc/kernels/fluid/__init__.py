"""Kernels that simulate the fluid. They have a cache of their own, apart from the integrators'."""
