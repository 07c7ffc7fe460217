"""The paper's Tables II and III and its figures, computed and set beside the published values."""
