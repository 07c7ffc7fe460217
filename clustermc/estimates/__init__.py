"""Quantities estimated with the integrators: constants, cutoffs, multipoles and structure."""
