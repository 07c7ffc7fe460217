"""Kernels for the true exclusion zone of a cluster."""
