"""The theory: species, and the named contributions to their free energy."""
