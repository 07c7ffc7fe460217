"""What callers may pass: the stated limits, and the checks that enforce them."""
