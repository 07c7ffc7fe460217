import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from scipy.special import eval_legendre, kv
from support import reference

import clustermc
from clustermc import InputError, mean_zone_screening, zone_screening
from clustermc.cluster import Cluster
from clustermc.integrators.request import checked_effort
from clustermc.kernels.zones import walks
from clustermc.zones.atmosphere import cut_through
from clustermc.zones.tabulation import KAPPA, shape_nodes

ZONES = reference("zones")
TRIMER = [[0, 0, 1], [2.6, 0, 0]]


def within(result, expected, error=0):
    return (np.abs(result.U - expected) <= 4 * np.hypot(result.U_error, error)).all()


def slow_for_pentamers(rows):
    return [pytest.param(row, marks=pytest.mark.slow) if row["z"] == 4 else row for row in rows]


def test_one_ion_is_exact():
    kappa = np.array([0, 1e-6, 0.3, 2, 500])
    result = zone_screening(3, [], kappa)
    assert result.U == pytest.approx(9 * kappa / (1 + kappa), rel=1e-9) and result.volume == 1


@pytest.mark.parametrize("kappa", [0.5, 3.0])
def test_charges_inside_a_sphere_give_the_papers_multipole_sum(kappa):
    """U = sum_l A_l k_(l-1)/k_(l+1), the integrand of the paper's v_2l."""
    ions = np.array([[0, 0, 0], [0.5, 0, 0], [-0.2, 0.6, 0], [0.1, 0.1, -0.7]])
    charges, r = np.array([0.0, 2, -1, -1.5]), np.linalg.norm(ions[1:], axis=1)
    l, cosines = np.arange(40)[:, None, None], ions[1:] @ ions[1:].T / np.outer(r, r)
    pairs = np.outer(charges[1:], charges[1:]) * np.outer(r, r) ** l * eval_legendre(l, cosines)
    exact = (pairs * kv(l - 0.5, kappa) / kv(l + 1.5, kappa)).sum()

    psi = np.zeros((8000, 4))
    for key, row in enumerate(psi):  # Only the first ion has a sphere, and it has no charge.
        walks.atmosphere_potential(ions, charges, 1, kappa, ions, key << 32, row)
    U = -psi @ charges
    error = U.std() / math.sqrt(len(U))
    assert abs(U.mean() - exact) < 4 * error < 0.015 * exact


def test_far_apart_ions_have_their_own_atmospheres_which_cancel_their_fields():
    kappa, far = np.array([0.5, 2]), [[40, 0, 0], [0, 30, 0]]
    result = zone_screening(2, far, kappa)
    assert within(result, 6 * kappa / (1 + kappa) + 2 * (-2 / 40 - 2 / 30 + 1 / 50), 1e-6)
    assert result.volume == 3


def test_small_kappa_sees_the_net_charge_alone():
    kappa = np.array([1e-4, 1e-3])
    charged, neutral = (zone_screening(z, TRIMER, kappa, 1e-7).U for z in (4, 2))
    assert charged / kappa == pytest.approx(4, rel=2e-3)
    assert neutral[1] / neutral[0] == pytest.approx(100, rel=5e-3)


@pytest.mark.parametrize("row", slow_for_pentamers(ZONES["fixed"]), ids=lambda row: f"z={row['z']}")
def test_fixed_zones_match_the_reference(row):
    result = zone_screening(row["z"], row["satellites"], row["kappa"], 2e-4)
    if "U_variational" in row:  # An upper bound, printed to four digits.
        assert within(result, row["U_variational"], 4e-4 * np.array(row["U_variational"]))
    else:
        assert within(result, row["U"], row["U_error"])


def test_the_volume_of_two_overlapping_spheres():
    result = zone_screening(2, TRIMER, 1, 5e-5)
    assert abs(result.volume - (3 - 5 / 16)) < 4 * result.volume_error < 2e-3


@pytest.mark.parametrize(
    "row", slow_for_pentamers(ZONES["averaged"]), ids=lambda row: f"m={row['m']}"
)
def test_averaged_zones_match_the_reference(row):
    result = mean_zone_screening(row["m"], row["z"], row["T"], row["R"], row["kappa"], 4e-4)
    assert within(result, row["U"], row["U_error"])
    assert result.volume == pytest.approx(row["volume"], abs=4e-3)


def test_the_mean_volume_of_a_dimer_matches_quadrature():
    r = np.linspace(1, 5, 400_001)
    volume = 2 - np.where(r < 2, (4 + r) * (2 - r) ** 2 / 16, 0)
    weight = r**2 * np.exp(10 / r)
    result = mean_zone_screening(1, 1, 0.1, 5, 1, 2e-4)
    assert (
        abs(result.volume - np.trapezoid(weight * volume) / np.trapezoid(weight))
        < 4 * result.volume_error
    )


@pytest.mark.parametrize(
    "screen",
    [
        pytest.param(
            lambda atol, seed: zone_screening(2, TRIMER, [0.1, 2], atol, seed),
            marks=pytest.mark.slow,
        ),
        pytest.param(
            lambda atol, seed: mean_zone_screening(
                4, 4, 0.03, 4.4, [0.1, 2], atol, seed, max_seconds=None
            ),
            marks=pytest.mark.slow,
        ),
        pytest.param(
            lambda atol, seed: mean_zone_screening(
                2, 3, 0.04, 7, [0.1, 2], atol, seed, max_seconds=None
            ),
            marks=pytest.mark.slow,
        ),
    ],
)
def test_two_standard_errors_cover_the_truth(screen):
    def values(result):
        return [*result.U, result.volume], [*result.U_error, result.volume_error]

    truth = values(screen(4e-5, 300))[0]
    found, errors = np.moveaxis([values(screen(3e-3, seed)) for seed in range(300)], 1, 0)
    covered = np.mean(np.abs(found - truth) < 2 * errors, axis=0)
    assert (covered >= 0.9).all() and (covered <= 0.99).all(), covered
    assert (np.mean(np.abs(found - truth) < errors, axis=0) < 0.9).all()  # The control.


def test_a_seed_gives_the_same_bits_on_any_number_of_threads():
    runs = [mean_zone_screening(3, 3, 0.05, 3.9, [1, 2], 6e-4, threads=n).U for n in (1, 2, 5)]
    assert runs[0].tolist() == runs[1].tolist() == runs[2].tolist()
    assert (mean_zone_screening(3, 3, 0.05, 3.9, [1, 2], 6e-4, seed=1).U != runs[0]).all()


def test_a_budget_stops_a_run_with_a_warning():
    with pytest.warns(clustermc.ConvergenceWarning, match="not converged"):
        assert not zone_screening(2, TRIMER, 1, 1e-9, max_samples=10**6).converged


@pytest.mark.parametrize(
    ("change", "cause"),
    [
        ({"satellites": [[0, 0, 0.9]]}, "central ion and satellite 1 overlap"),
        ({"satellites": [[0, 0, 1], [0, 0.5, 1]]}, "satellites 1 and 2 overlap"),
        ({"satellites": [[2 * i, 0, 1] for i in range(7)]}, "at most 6"),
        ({"satellites": [0, 0, 1]}, "list of positions"),
        ({"satellites": [[0, 0, math.nan]]}, "finite"),
        ({"kappa": [1, -1]}, "negative"),
        ({"kappa": []}, "kappa must"),
        ({"atol": 0}, "atol"),
    ],
)
def test_bad_input_is_a_typed_error(change, cause):
    with pytest.raises(InputError, match=cause):
        zone_screening(**{"z": 2, "satellites": TRIMER, "kappa": 1} | change)


def test_the_drawn_atmosphere_of_one_ion_is_debye_and_hueckels():
    cut = cut_through(2, np.zeros((0, 3)), 1.0)
    r = np.hypot(*np.meshgrid(cut.axis, cut.axis))
    exact = -np.exp(1 - r) / (4 * np.pi * r)
    assert np.abs(cut.density - exact)[r > 1].max() < 0.02 / (4 * np.pi) * 2


def test_the_command_prints_and_draws(run):
    given = run("clustermc zone --z 2 --satellites '0,0,1;2.6,0,0' --kappa 1,2 --json --plot z.png")
    assert given.json["U"] == zone_screening(2, TRIMER, [1, 2]).U.tolist()
    assert Path("z.png").read_bytes().startswith(b"\x89PNG")
    assert run("clustermc zone --z 2 --m 2").refuses("--m and --T")


@pytest.mark.parametrize(("m", "z"), [(1, 1), (1, 4), (2, 2), (2, 4), (3, 3), (4, 4)])
def test_the_shipped_shapes_match_fresh_averages_between_their_nodes(tables, m, z):
    curve, kappa = tables.curve(m, z), [0.05, 0.7, 3, 40]
    middles = (curve.shape.T[1:] + curve.shape.T[:-1]) / 2
    # Only in the last interval, where the cutoff is about to end, does interpolation show:
    # the manual gives 0.4% for it, which `within` makes of 1e-3.
    for T, interpolation in zip(middles[[0, len(middles) // 3, -1]], (0, 0, 1e-3), strict=True):
        U, error = curve.shape.screening(T, kappa)
        fresh = mean_zone_screening(m, z, T, curve.R(T), kappa, 2 * error.max(), seed=1)
        assert within(fresh, U, np.hypot(error, interpolation * U))


def test_the_stored_effect_of_moving_the_cutoff_matches_direct_integrals(tables):
    curve = tables.curve(2, 2)
    T = curve.shape.T[np.searchsorted(curve.shape.T, 0.07)]
    study, (ln_K, changes) = clustermc.cutoff_study(2, 2, T), curve.shape.with_cutoff_moved(T)
    assert np.expm1(ln_K) == pytest.approx(
        [study.K_change_inward, study.K_change_outward], rel=0.02
    )
    inner, outer = (mean_zone_screening(2, 2, T, f * study.R, 1, 1e-4) for f in (0.8, 1.2))
    error = math.hypot(inner.volume_error, outer.volume_error)
    assert abs(changes[1, -1] - changes[0, -1] - (outer.volume - inner.volume)) < 4 * error < 3e-3


def shared_nodes(m, z, T, R, seed, *names):
    nodes = shape_nodes(Cluster(m, z), checked_effort(2e-3, seed, None, None, None), T, R)["nodes"]
    return [np.array([node[name] for node in nodes]) for name in names]


@pytest.mark.parametrize(
    ("m", "z", "T", "R"),
    [
        (3, 3, [0.02, 0.04, 0.055, 0.07, 0.085, 0.09], [8.4, 4.5, 3.4, 2.8, 2.2, 2.0]),
        (2, 2, [0.003, 0.012, 0.06, 0.2], [1.1] * 4),
        (1, 3, [0.03, 0.07, 0.2, 0.4999], [16.7, 7.1, 2.5, 1.0002]),
    ],
)
def test_temperatures_that_share_their_walks_match_each_one_alone(m, z, T, R):
    U, errors, shells = shared_nodes(m, z, T, R, 0, "U", "U_error", "shell_parameters")
    assert np.isfinite(shells).all()
    for seed, node in enumerate(zip(T, R, strict=True)):
        alone = mean_zone_screening(m, z, *node, KAPPA[1:6], 1e-3, seed)
        assert within(alone, U[seed, 1:6], errors[seed, 1:6])


def test_shells_that_share_their_walks_match_direct_integrals():
    T, R = [0.06, 0.07, 0.085, 0.1], [4.5, 3.9, 3.3, 2.7]
    ln_shares, shells = shared_nodes(2, 2, T, R, 0, "ln_shell_share", "shell_parameters")
    for node, (t, r) in enumerate(zip(T, R, strict=True)):
        radii = [0.8 * r, r, 1.2 * r]
        K = np.exp([clustermc.association_constant(2, 2, t, each).ln_K for each in radii])
        volumes = K * [mean_zone_screening(2, 2, t, each, 1, 1e-4).volume for each in radii]
        assert np.exp(ln_shares[node]) == pytest.approx(np.diff(K) / K[1:], rel=0.1)
        assert shells[node, :, -1] == pytest.approx(np.diff(volumes) / np.diff(K), rel=0.02)


@pytest.mark.slow
def test_the_errors_of_shared_walks_are_their_scatter():
    T, R = [0.02, 0.03, 0.04, 0.055, 0.07, 0.09], [8.4, 5.8, 4.5, 3.4, 2.8, 2.0]
    U, errors = np.stack([shared_nodes(3, 3, T, R, s, "U", "U_error") for s in range(100)], 1)
    ratios = U.std(axis=0, ddof=1) / np.sqrt(np.mean(errors**2, axis=0))
    assert 0.65 < ratios.min() and ratios.max() < 1.2, ratios


def test_verify_catches_a_wrong_shape(tables):
    curve = tables.curve(2, 2)
    wrong = replace(curve, shape=replace(curve.shape, spline=1.02 * curve.shape.spline))
    with pytest.raises(clustermc.TableError, match="fresh average"):
        clustermc.verify_tables(replace(tables, clusters={"m2_z2": wrong}), nodes=1)
