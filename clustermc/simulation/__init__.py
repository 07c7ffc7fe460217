"""Monte Carlo simulation of the z:1 fluid itself. Analysing stored runs never loads Numba."""
