"""How results reach the disk: whole files, HDF5, JSON and checksums."""
