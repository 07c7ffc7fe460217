"""`python -m clustermc` is the `clustermc` command."""

from clustermc.cli import main

if __name__ == "__main__":
    main()
