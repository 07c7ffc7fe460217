"""What the kernels record. Stored runs are read with these names, so this needs no Numba."""

COLUMNS = 8
#: A histogram has a row for each N. VISITS counts the moves made there; the next three sum U/kT,
#: its square and its cube. UP sums the probabilities of accepting an insertion, and TRIED_UP counts
#: the attempts, each as 1 over its own probability; DOWN and TRIED_DOWN do the same for removals.
VISITS, ENERGY, SQUARE, CUBE, UP, TRIED_UP, DOWN, TRIED_DOWN = range(COLUMNS)
