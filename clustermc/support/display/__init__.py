"""Results for people to read: numbers as text, and the look of figures."""
