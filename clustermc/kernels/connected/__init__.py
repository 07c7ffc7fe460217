"""Population annealing of connected clusters, with eight replicas to a vector."""
