"""Population annealing of connected clusters, with sixteen replicas to a vector."""
