import math

import numpy as np
import pytest
from scipy.integrate import quad

from clustermc import Cluster, association_constant, cluster_structure, plots


@pytest.mark.parametrize(
    ("m", "T", "R"),
    [(2, 0.05, 5.26), (3, 0.05, 3.92), pytest.param(5, 0.03, 4, marks=pytest.mark.slow)],
)
def test_the_mean_energy_is_the_derivative_of_ln_K(m, T, R):
    step = 0.3
    hot, cold = (association_constant(m, m, 1 / (1 / T + s), R, 1e-4).ln_K for s in (-step, step))
    found = cluster_structure(m, m, T, R)
    error = math.hypot(found.mean_energy_error, 1e-4 * math.sqrt(2) / (2 * step))
    assert abs(found.mean_energy - (cold - hot) / (2 * step)) < 4 * error
    assert error < 2e-3


def test_the_dimers_mean_distance_matches_quadrature():
    moments = [quad(lambda r, n=n: r**n * math.exp(10 / r), 1, 5)[0] for n in (2, 3)]
    found = cluster_structure(1, 1, 0.1, 5)
    assert abs(found.a_1 - moments[1] / moments[0]) < 4 * found.a_1_error


@pytest.mark.slow
def test_the_numba_chains_agree_with_emcee():
    ours, theirs = (cluster_structure(3, 3, 0.04, 3, s, 40_000) for s in ("metropolis", "emcee"))
    hotter = cluster_structure(3, 3, 0.044, 3, samples=40_000)

    def apart(one, name):
        errors = getattr(one, f"{name}_error"), getattr(theirs, f"{name}_error")
        return abs(getattr(one, name) - getattr(theirs, name)) / math.hypot(*errors)

    for name in "mean_energy", "a_1":
        assert apart(ours, name) < 4 < apart(hotter, name)
    (one, edges), (other, _) = ours.angle_distribution(12), theirs.angle_distribution(12)
    assert np.abs(one - other) @ np.diff(edges) < 0.03


def test_configurations_go_to_xyz_and_distributions_to_plots(tmp_path):
    found = cluster_structure(4, 4, 0.03, 4.43, samples=10_000)
    found.write_xyz(tmp_path / "frames.xyz", frames=50)
    lines = (tmp_path / "frames.xyz").read_text().splitlines()
    satellites = np.array([line.split()[1:] for line in lines if line.startswith("Cl")], float)
    assert lines[0] == "5" and len(lines) == 50 * 7
    assert np.isfinite(Cluster(4, 4, 0.999).energy(1.00001 * satellites.reshape(50, 4, 3))).all()
    for draw in plots.plot_radial_distribution, plots.plot_angle_distribution:
        density, edges, _ = draw(found).patches[0].get_data()
        assert density @ np.diff(edges) == pytest.approx(1)
