import math

import numpy as np
import pytest

from clustermc import Cluster, InputError, association_constant
from clustermc.cluster import ground_state

ROOT_2, ROOT_3 = math.sqrt(2), math.sqrt(3)


@pytest.mark.parametrize(
    ("m", "energy", "rotations"),
    [
        (2, 1 / 2, 2),
        (3, ROOT_3, 6),
        (4, 6 / math.sqrt(8 / 3), 12),
        (5, 1 / 2 + 6 / ROOT_2 + ROOT_3, 6),
        (6, 3 / 2 + 12 / ROOT_2, 24),
    ],
)
def test_ground_states_are_the_known_polyhedra(m, energy, rotations):
    state = ground_state(m)
    assert state.energy == pytest.approx(energy, abs=1e-12)
    assert state.symmetry_number == rotations
    assert len(state.stiffness) == (2 if m == 2 else 2 * m - 3)


@pytest.mark.parametrize("m", range(2, 7))
def test_each_mode_has_the_curvature_of_the_energy(m):
    state, step = ground_state(m), 1e-3
    for stiffness, mode in zip(state.stiffness, state.modes, strict=True):
        moved = state.sites + step * np.array([mode, -mode])
        moved /= np.linalg.norm(moved, axis=-1, keepdims=True)
        rise = (Cluster(m, 10).ground_energy - Cluster(m, 10).energy(moved)).sum() * 10
        assert rise / step**2 == pytest.approx(stiffness, rel=1e-4)


@pytest.mark.parametrize("m", [1, 2, 3, 4, 6])
def test_the_prefactor_is_the_limit_of_the_integral(m):
    cold, colder = (association_constant(m, m, T, 3.0).ln_I for T in (0.002, 0.001))
    assert 2 * colder - cold == pytest.approx(0, abs=0.01)


def test_the_sites_of_five_satellites_are_bound_unequally():
    assert len(np.unique(Cluster(5, 5).binding.round(9))) == 2


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((7, 7), "m must be"),
        ((2.5, 3), "m must be"),
        ((6, 1), "not bound"),
        ((3, 0.5), "z must"),
        ((3, 3, 1.8), "do not fit"),
        ((3, 3, -1), "negative"),
    ],
)
def test_impossible_clusters_are_refused(arguments, cause):
    with pytest.raises(InputError, match=cause):
        Cluster(*arguments)
