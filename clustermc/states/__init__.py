"""Simulated states over a range of T and rho, to which an equation of state is fitted."""
