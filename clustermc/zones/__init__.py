"""A cluster's true exclusion zone, the union of unit spheres about its ions, and its screening."""
