"""Wall time to equal standard error, against vegas, SciPy's Sobol' points and `weighted`.

Each peer runs once; rqmc is then asked for the error that the peer reached. Its time is the median
over seeds, each at a slightly different T and R so that nothing can be reused, set-up included.
"""

import math
import statistics
import warnings
from collections.abc import Callable
from pathlib import Path

import numpy as np

from benchmarks.peers import with_sobol, with_vegas
from benchmarks.timing import CASES, Case, timed
from clustermc import association_constant, plots

FIGURE = Path("build/error_against_time.png")
_SEEDS = 51
_MOST_STANDARD_ERRORS = 5
Peer = Callable[[Case, int], tuple[float, float]]


def with_weighted(case: Case, samples: int) -> tuple[float, float]:
    """The paper's method, stopped by a number of samples."""
    with warnings.catch_warnings(action="ignore"):
        K = association_constant(*case, 1e-9, "weighted", max_samples=samples)
    return K.ln_K, K.ln_K_error


#: Each peer, with its sizes for the figure. The last is the one that races.
PEERS: dict[str, tuple[Peer, tuple[int, ...]]] = {
    "vegas": (with_vegas, (100_000, 1_000_000, 10_000_000)),
    "SciPy Sobol'": (with_sobol, (2**14, 2**18, 2**22)),
    "weighted": (with_weighted, (2**17, 2**20, 2**23)),
}


def _rqmc_seconds(case: Case, rtol: float, seeds: int = _SEEDS) -> float:
    nearby = [case._replace(T=case.T * f, R=case.R / f) for f in np.linspace(0.99, 1.01, seeds)]
    runs = [timed(association_constant, *at, rtol, seed=seed) for seed, at in enumerate(nearby)]
    return statistics.median(seconds for seconds, _ in runs)


def _race(case: Case, name: str) -> list[tuple[float, float]]:
    """Print one ratio, and return the peer's times and errors."""
    peer, sizes = PEERS[name]
    peer(case, sizes[0])  # Compilation is excluded.
    runs = [timed(peer, case, size) for size in sizes]
    seconds, (ln_K, error) = runs[-1]
    K = association_constant(*case, error)
    apart = abs(K.ln_K - ln_K) / math.hypot(error, K.ln_K_error)
    ours = _rqmc_seconds(case, error)
    print(
        f"  {name:13} {error:.1e} in {seconds:5.1f} s; rqmc in {1e3 * ours:6.1f} ms: "
        f"{seconds / ours:5.0f}x; values {apart:.1f} standard errors apart",
        flush=True,
    )
    if apart > _MOST_STANDARD_ERRORS:
        raise SystemExit(f"{name} and rqmc disagree")
    return [(seconds, error) for seconds, (_, error) in runs]


def run() -> None:
    """Race on every case, and draw error against time."""
    figure, axes = plots.panels(len(CASES))
    styles = ("#D55E00", "s"), ("#009E73", "^"), ("#CC79A7", "d"), ("#0072B2", "o")
    for case, ax in zip(CASES, axes, strict=True):
        print(case)
        curves = {name: _race(case, name) for name in PEERS}
        tolerances = curves["vegas"][-1][1] * np.geomspace(10, 0.03, 6)
        curves["rqmc"] = [(_rqmc_seconds(case, rtol, 3), rtol) for rtol in tolerances]
        for (name, points), (colour, marker) in zip(curves.items(), styles, strict=True):
            ax.loglog(*np.transpose(points), color=colour, marker=marker, label=name)
        ax.set(title=str(case), xlabel="wall time (s)", ylabel="standard error of ln K")
    figure.legend(*axes[0].get_legend_handles_labels(), loc="outside right", frameon=False)
    FIGURE.parent.mkdir(exist_ok=True)
    plots.save(figure, FIGURE, force=True)
    print(f"The figure is {FIGURE}")
