"""An equation of state that is fitted to our simulation of the fluid."""
