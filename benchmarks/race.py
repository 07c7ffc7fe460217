"""Wall time to equal standard error, against vegas and SciPy's Sobol' points, over many budgets.

Each peer runs at sizes that take from about 20 ms to 4 s. At each error that one reaches, the best
peer's time is read off their curves, and `association_constant` is asked for that error. Its time
is the median over seeds, each at a slightly different T and R so that nothing can be reused, with
set-up included.
"""

import math
import statistics
from collections.abc import Callable
from pathlib import Path

import numpy as np

from benchmarks.peers import with_sobol, with_vegas
from benchmarks.timing import CASES, COLD_AND_WIDE, HEXAMER, Case, timed
from clustermc import association_constant
from clustermc.support.display import figures

FIGURE = Path("build/error_against_time.png")
_SEEDS = 9
_SECONDS = 0.015, 4.0
_ERRORS = 5e-6, 1e-2
_MOST_STANDARD_ERRORS = 6
Peer = Callable[[Case, int], tuple[float, float]]
#: Each peer, with its smallest size.
PEERS: dict[str, tuple[Peer, int]] = {
    "vegas": (with_vegas, 2**13),
    "SciPy Sobol'": (with_sobol, 2**10),
}


def _our_seconds(case: Case, rtol: float) -> float:
    nearby = [case._replace(T=case.T * f, R=case.R / f) for f in np.linspace(0.99, 1.01, _SEEDS)]
    runs = [timed(association_constant, *at, rtol, seed=seed) for seed, at in enumerate(nearby)]
    return statistics.median(seconds for seconds, _ in runs)


def _curve(case: Case, name: str) -> list[tuple[float, float]]:
    """A peer's times and errors, at sizes that double."""
    (peer, size), truth = PEERS[name], association_constant(*case)
    peer(case, size)  # Compilation is excluded.
    points, seconds = [], 0.0
    while seconds < _SECONDS[1] / 2:
        seconds, (ln_K, error) = timed(peer, case, size)
        apart = abs(ln_K - truth.ln_K) / math.hypot(error, truth.ln_K_error)
        if error < _ERRORS[1] and apart > _MOST_STANDARD_ERRORS:
            print(f"  {name} at size {size} is {apart:.0f} of its standard errors off: left out")
        else:
            points.append((seconds, error))
        size *= 2
    return points


def _leads(
    case: Case, curves: dict[str, list[tuple[float, float]]]
) -> list[tuple[float, float, float]]:
    """For each error in range: the error, the least time in which any peer reached it, and ours."""
    points = [point for curve in curves.values() for point in curve]
    errors = sorted({e for t, e in points if _SECONDS[0] <= t and _ERRORS[0] <= e <= _ERRORS[1]})
    best = {min((t, e) for t, e in points if e <= error) for error in errors}
    return [
        (error, seconds, _our_seconds(case, error))
        for seconds, error in sorted(best)
        if error >= _ERRORS[0]
    ]


def run() -> None:
    """Race on every case, and draw error against time."""
    cases, ratios = [*sorted([*CASES, HEXAMER]), *COLD_AND_WIDE], []
    figure, axes = figures.panels(len(cases))
    for case, ax in zip(cases, axes, strict=True):
        curves = {name: _curve(case, name) for name in PEERS}
        leads = _leads(case, curves)
        rtol = 1e-5 if case.m < 5 else 1e-4
        method = association_constant(*case, rtol).method
        print(f"{case}: {1e3 * _our_seconds(case, rtol):.1f} ms to {rtol:g}, by {method}")
        for error, theirs, ours in leads:
            name = next(name for name, curve in curves.items() if (theirs, error) in curve)
            print(
                f"  {error:.1e}: {name:13} {theirs:6.3f} s, clustermc {1e3 * ours:5.1f} ms: "
                f"{theirs / ours:4.0f}x"
            )
        ratios += [theirs / ours for _, theirs, ours in leads]
        curves["clustermc"] = [(ours, error) for error, _, ours in leads]
        for index, (name, points) in enumerate(curves.items()):
            ax.loglog(
                *np.reshape(points, (-1, 2)).T,
                marker="s^o"[index],
                label=name,
                **figures.nth_style(index),
            )
        ax.set(title=str(case), xlabel="wall time (s)", ylabel="standard error of ln K")
        figures.with_legend(ax)
    print(
        f"against the best peer: {min(ratios):.0f}x to {max(ratios):.0f}x, median "
        f"{statistics.median(ratios):.0f}x"
    )
    FIGURE.parent.mkdir(exist_ok=True)
    figure.savefig(FIGURE, dpi=70)
    print(f"The figure is {FIGURE}")
