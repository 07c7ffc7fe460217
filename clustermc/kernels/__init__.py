"""All Numba code. Kernels use only what is in this folder, which keys their disk cache."""
