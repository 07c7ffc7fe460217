"""Closed forms for I(T): its low-temperature series, Padé approximants and fits."""
