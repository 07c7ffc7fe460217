"""The vapor as a gas of connected clusters."""
