"""`python -m thermo` is the `clustermc-thermo` command."""

from thermo.cli import main

if __name__ == "__main__":
    main()
