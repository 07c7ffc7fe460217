"""All Numba code. A kernel uses only its own folder and this one, which key its disk cache."""
