"""Which curves a table holds, and how well each is to be known."""

from dataclasses import dataclass, replace

from clustermc.cluster import Cluster
from clustermc.cutoffs.rules import CutoffRule
from clustermc.errors import InputError
from clustermc.support.arguments import check, limits
from clustermc.support.arguments.spelling import named
from clustermc.tables.collection import TableSettings, cluster_name

#: By m: how good ln K is between nodes, and the order of the stored series.
ACCURACY = {1: 1e-6, 2: 1e-6, 3: 3e-5, 4: 2e-4, 5: 3e-3, 6: 1e-2}
SERIES_ORDER = {1: 20, 2: 20, 3: 10, 4: 4, 5: 2, 6: 1}
_SHAPE_RTOL = {1: 3e-4, 2: 4e-4, 3: 6e-4, 4: 7e-4, 5: 2e-3, 6: 3e-3}
_ERRORS_PER_ACCURACY = 3.0
_NEAR_END = 0.87
_PAPER_CUTOFF = "0.196/T"
_DEFAULT_T_MAX = 0.15


@dataclass(frozen=True)
class CurvePlan:
    """One curve to be computed. `accuracy` bounds the error of ln K between nodes."""

    section: str
    name: str
    cluster: Cluster
    cutoff: str
    T_min: float
    T_max: float | None
    accuracy: float
    seed: int
    posterior: bool
    shape_rtol: float  #: The error of U in its true zone; 0 if that is not wanted.

    def rtol(self, T: float, T_end: float | None) -> float:
        """The standard error of a node.

        Near the end of the optimal cutoff K follows R closely and the minimum is flat, so that
        locating it is nearly all the work. There the accuracy is two standard errors, not three.
        """
        if self.cluster.m <= 2:
            return self.accuracy / 100
        near_end = self.cutoff == "optimal" and _NEAR_END * (T_end or 0) < T
        return self.accuracy / (_ERRORS_PER_ACCURACY - near_end)

    @property
    def is_for_fit(self) -> bool:
        """Whether this is one of the two curves behind the paper's Table I."""
        return self.section == "tetramer_fits"


def checked(settings: TableSettings) -> TableSettings:
    """The settings in their standard form, or an InputError."""
    z = check.whole("z", settings.z, 1, limits.MAX_SATELLITES)
    rule, T_min = CutoffRule.parse(settings.cutoff), check.temperature(settings.T_min, "T_min")
    T_max = None if settings.T_max is None else check.temperature(settings.T_max, "T_max")
    if rule.kind in ("fixed", "inverse"):
        reach = 0.9 * rule.value if rule.kind == "inverse" else _DEFAULT_T_MAX
        T_max = T_max or min(_DEFAULT_T_MAX, reach)
        rule.radius(z, z, T_min), rule.radius(z, z, T_max)
    if T_max is not None and T_max < 1.001 * T_min:
        raise InputError(
            f"{named('T_max')} ({T_max:g}) must lie above {named('T_min')} ({T_min:g}), "
            "by 0.1% or more"
        )
    rtol = settings.rtol
    return TableSettings(
        z=z,
        z_min=check.whole("z_min", settings.z_min, 1, z),
        T_min=T_min,
        T_max=T_max,
        cutoff=str(rule),
        satellite_diameter=Cluster(z, z, settings.satellite_diameter).satellite_diameter,
        rtol=None if rtol is None else check.within("rtol", rtol, 1e-7, 1e-2),
        seed=check.whole("seed", settings.seed, 0, 2**53),
        posterior=bool(settings.posterior),
        shapes=bool(settings.shapes),
    )


def curve_plans(settings: TableSettings) -> list[CurvePlan]:
    """The curves that checked settings call for."""
    plans = []
    for z in range(settings.z_min, settings.z + 1):
        for m in range(1, z + 1):
            accuracy = ACCURACY[m]
            if settings.rtol is not None:
                asked = _ERRORS_PER_ACCURACY * settings.rtol
                accuracy = asked if m > 2 else min(asked, accuracy)
            plan = CurvePlan(
                section="clusters",
                name=cluster_name(m, z),
                cluster=Cluster(m, z, settings.satellite_diameter),
                cutoff=settings.cutoff,
                T_min=settings.T_min,
                T_max=settings.T_max,
                accuracy=accuracy,
                seed=settings.seed,
                posterior=settings.posterior and m == z and SERIES_ORDER[m] >= 2 and m >= 3,
                shape_rtol=max(_SHAPE_RTOL[m], 10 * (settings.rtol or 0)) * settings.shapes,
            )
            plans.append(plan)
            if m == z == 3:
                paper = replace(
                    plan,
                    section="tetramer_fits",
                    cutoff=_PAPER_CUTOFF,
                    T_min=0.0025,
                    T_max=0.1,
                    shape_rtol=0,
                )
                plans.append(replace(paper, name="as_defined", cluster=Cluster(3, 3, 1.0)))
                plans.append(replace(paper, name="point_satellites", cluster=Cluster(3, 3, 0.0)))
    return plans
