"""What a cluster looks like: sampled configurations, thermal averages and multipoles."""
