"""`python -m clustermc` is the `clustermc` command."""

from clustermc.cli import main

main()
