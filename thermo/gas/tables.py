"""The clusters for a speciation. This is the one place where thermo has clustermc compute."""

import logging
from dataclasses import replace
from functools import lru_cache

from clustermc.cluster.ionic_fluid import IonicFluid
from clustermc.connected.table import FORMAT, ClusterTable
from clustermc.support.numerics.arrays import Floats
from thermo.errors import OutsideTableError

_SHIPPED = replace(FORMAT, shipped="small_clusters.h5", shipped_origin="the shipped small clusters")
_REACH = 1.001  # A table needs a range of T, however narrow.
COMPUTED = "clusters that were computed on the spot, as the shipped table lacks these ions"


@lru_cache(maxsize=16)
def _computed(
    fluid: IonicFluid, low: float, high: float, bond: float, largest: int
) -> ClusterTable:
    logging.getLogger("clustermc").warning(
        f"computing the clusters of {fluid} with the bond length {bond:.4g}, as they are not "
        "shipped: that takes seconds, or when cold a minute or so"
    )
    from clustermc.regen.small_clusters import small_clusters

    return replace(
        small_clusters(fluid, low / _REACH, high * _REACH, bond, largest), origin=COMPUTED
    )


def clusters_for(fluid: IonicFluid, T: Floats, bond_length: float, largest: int) -> ClusterTable:
    """The shipped table if it has this fluid at these temperatures, and else a new one."""
    shipped, low, high = _SHIPPED.load(None, ClusterTable), float(T.min()), float(T.max())
    try:
        shipped.of_fluid(fluid.z, fluid.size_ratio, bond_length)[0].at([low, high])
    except OutsideTableError:
        return _computed(fluid, low, high, bond_length, largest)
    return shipped
