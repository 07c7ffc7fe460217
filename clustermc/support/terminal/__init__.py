"""What the two commands share: start-up, failures, progress bars and signals."""
