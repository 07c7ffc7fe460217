"""Connected clusters with any number of centres. Reading their tables never loads Numba."""
