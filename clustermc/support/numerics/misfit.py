"""The scatter of data about a fit."""

from clustermc.support.numerics.arrays import Floats


def variance(residuals: Floats, has_errors: bool, least: float, parameters: int = 1) -> float:
    """The variance of one datum. Residuals that have errors come divided by them.

    A few points may lie on the curve by luck. So their scatter is widened by Student's t, and is
    never taken as below `least`, or as below the errors that were given.
    """
    from scipy.special import stdtrit

    freedom = max(len(residuals) - parameters, 1)
    square = float(residuals @ residuals) / freedom
    if has_errors:
        return max(square, 1.0)
    return max((stdtrit(freedom, 0.97725) / 2) ** 2 * square, least**2)
