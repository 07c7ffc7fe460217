"""Tools of the samplers: array types, threads, the budgets' clock and emcee."""
