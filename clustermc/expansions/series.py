"""The low-temperature series of I_{m,z}. It is asymptotic, and blind to cutoff and hard cores."""

import math
from fractions import Fraction

from clustermc.cluster import Cluster
from clustermc.expansions.trimer import trimer_series
from clustermc.support.arguments import check, limits
from clustermc.support.numerics.threads import thread_count


def low_temperature_series(
    m: int, z: float, order: int, *, threads: int | None = None
) -> list[Fraction] | list[float]:
    """Return the coefficients of T^0 to T^order in I: exact for m <= 2, and floats beyond.

    Examples:
        >>> low_temperature_series(m=2, z=2, order=1)
        [Fraction(1, 1), Fraction(-76, 49)]
    """
    cluster = Cluster(m, z)
    name, highest = f"the series order for m = {cluster.m}", limits.MAX_SERIES_ORDER[cluster.m]
    order, threads = check.whole(name, order, 0, highest), thread_count(threads)
    if cluster.m == 1:  # Integrate s^-4 exp(s/T) by parts at s = 1/r = 1.
        return [Fraction(math.factorial(j + 3), 6) for j in range(order + 1)]
    if cluster.m == 2:
        return trimer_series(Fraction(str(cluster.z)), order)
    from clustermc.expansions.laplace import laplace_series  # Only here is Numba needed.

    return laplace_series(cluster, order, threads)
