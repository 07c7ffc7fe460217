"""Association constants, in reduced and in laboratory units."""
