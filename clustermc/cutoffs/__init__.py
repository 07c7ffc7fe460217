"""The cutoff radius R: the rules for it, and the search for the optimal one."""
