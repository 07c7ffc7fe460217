"""Wall time to equal error in the averaged pentamer's U, against plain pseudo-random walks.

The plain walks are compiled and use every core. They get their configurations for nothing, and are
run in two forms: each charge on its own, and with the jumps and their mirror images shared.
"""

import math
import statistics

import numba
import numpy as np

import clustermc
from benchmarks.timing import timed
from clustermc.support.numerics.arrays import Floats
from clustermc.support.numerics.threads import parallel_map, thread_count

_CASE, _KAPPA = (4, 4, 0.03, 4.4), 1.6
_CHARGES = np.array([4.0, -1, -1, -1, -1])


@numba.njit(fastmath=True, nogil=True)
def _scores(configurations: Floats, shared: bool, seed: int) -> Floats:
    """For each configuration, the sum over charges of q times phi where its walk lands."""
    np.random.seed(seed)  # noqa: NPY002 (Numba's own generator, one for each thread)
    scores, jumps = np.zeros(len(configurations)), np.empty((1000, 3))
    for c, ions in enumerate(configurations):
        drawn = 0
        for walk in range(10 if shared else 5):
            drawn, step, sign = drawn * shared, 0, 1 - 2 * (walk // 5)
            x, y, z = ions[walk % 5, 0], ions[walk % 5, 1], ions[walk % 5, 2]
            while True:
                if step == drawn:
                    r = -math.log(np.random.random() * np.random.random()) / _KAPPA  # noqa: NPY002
                    height, turn = 2 * np.random.random() - 1, 2 * math.pi * np.random.random()  # noqa: NPY002
                    ring = r * math.sqrt(1 - height * height)
                    jumps[step] = ring * math.cos(turn), ring * math.sin(turn), r * height
                    drawn += 1
                x, y, z = (
                    x + sign * jumps[step, 0],
                    y + sign * jumps[step, 1],
                    z + sign * jumps[step, 2],
                )
                step, phi = step + 1, 0.0
                for j in range(5):
                    square = (x - ions[j, 0]) ** 2 + (y - ions[j, 1]) ** 2 + (z - ions[j, 2]) ** 2
                    if square < 1:
                        break
                    phi += _CHARGES[j] / math.sqrt(square)
                else:
                    break
            scores[c] += _CHARGES[walk % 5] * phi / (2 if shared else 1)
    return scores


def _plain(ions: Floats, shared: bool, passes: int) -> tuple[float, float]:
    """The error is that of independent samples, as if every pass had new configurations."""
    scores = parallel_map(lambda seed: _scores(ions, shared, seed), range(passes), thread_count())
    return float(np.mean(scores)), float(np.std(scores[0])) / math.sqrt(passes * len(ions))


def run() -> None:
    """Race at a rough and at a fine accuracy."""
    satellites = clustermc.cluster_structure(*_CASE, samples=400_000).configurations
    ions = np.pad(satellites, ((0, 0), (1, 0), (0, 0)))
    clustermc.mean_zone_screening(*_CASE, _KAPPA, 1e-2)
    for shared, name in (False, "plain walks"), (True, "shared and mirrored"):
        _plain(ions[:10], shared, 1)
        for passes in 16, 128:
            seconds, (U, error) = timed(_plain, ions, shared, passes)
            runs = [
                timed(clustermc.mean_zone_screening, *_CASE, _KAPPA, error, s) for s in range(7)
            ]
            ours = statistics.median(seconds for seconds, _ in runs)
            print(
                f"  {name:20} {error:.1e} in {seconds:5.1f} s; ours in {ours:5.2f} s: "
                f"{seconds / ours:3.0f}x; U = {U:.4f} and {runs[0][1].U:.4f}"
            )
