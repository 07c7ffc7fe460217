"""What the sources of numbers on a fluid have in common, and what takes any of them."""
