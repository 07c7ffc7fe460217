"""The paper's Table I, regenerated, beside the published one."""

import numpy as np
from numpy.polynomial import polynomial

from clustermc.errors import OutsideTableError
from clustermc.tables import published
from clustermc.tables.collection import Tables

_NAMES = ("as_defined", "point_satellites")


def table_one(tables: Tables) -> str:
    """The coefficients of I_{3,3}, and the curves that they give."""
    fits = [curve.fit for name in _NAMES if (curve := tables.tetramer_fits.get(name)) and curve.fit]
    if not fits:
        raise OutsideTableError("Table I needs a table that covers z = 3")
    heading = f"{'as defined':>25}{'satellite diameter 0':>25}"
    lines = [
        "Table I. I_{3,3} = sum_j i_j T^j at R = 0.196/T: the series to j = 7, then the fit",
        f"   j{heading}{'published':>15}",
    ]
    columns = zip(*(fit.coefficients for fit in fits), published.I33_COEFFICIENTS, strict=True)
    for j, (defined, points, printed) in enumerate(columns):
        lines.append(f"{j:4}{defined:25.16e}{points:25.16e}{printed:15.5e}")
    quality = [f"{fit.chi_squared:.0f} / {fit.degrees_of_freedom}" for fit in fits]
    lines += [
        f"chi^2 / freedom{quality[0]:>14}{quality[1]:>25}",
        f"largest misfit{fits[0].deviation:15.1e}{fits[1].deviation:25.1e}",
        "chi^2 is large because the nodes, good to 1e-5, are more precise than eleven terms can "
        "be.",
        f"Valid for 0 < T <= {fits[0].T_max:g}. The i_j are ill-conditioned, so compare curves:",
        "",
        "     T  as defined  diameter 0   published  diameter 0 vs published",
    ]
    for T in np.linspace(0.01, published.I33_USABLE_UP_TO, 8):
        defined, points = (float(fit(T)) for fit in fits)
        printed = polynomial.polyval(T, published.I33_COEFFICIENTS)
        lines.append(
            f"{T:6.2f}{defined:12.5f}{points:12.5f}{printed:12.5f}{points / printed - 1:+25.2%}"
        )
    return "\n".join(lines)
