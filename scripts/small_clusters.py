#!/usr/bin/env python3
"""Make the shipped table of small clusters, from which `thermo.speciate` takes its species."""

import sys

from clustermc import ClusterTable, IonicFluid
from clustermc.regen.small_clusters import small_clusters

if __name__ == "__main__":
    tables = (small_clusters(IonicFluid(z), 0.01, 1000, 2.0) for z in (1.0, 1.5, 2.0, 3.0, 4.0))
    curves = {name: curve for table in tables for name, curve in table.clusters.items()}
    ClusterTable(curves).save(sys.argv[1], force=True)
