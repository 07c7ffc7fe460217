"""Constants of connected clusters, and their tables."""

import csv
import io
import math
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import partial
from pathlib import Path

import ase.io
import h5py
import numpy as np
import pytest
from scipy.sparse.csgraph import connected_components
from support import ROOT, reference

import clustermc
from clustermc import ConvergenceWarning, InputError
from clustermc.connected import annealing, estimate
from clustermc.kernels.connected import moves
from clustermc.regen.connected import compositions
from clustermc.running import runner
from clustermc.support.numerics import clock

CONSTANTS = reference("clusters")["constants"]

cluster_constant = partial(clustermc.cluster_constant, method="annealing")


def agree(found, value, error=0.0):
    return np.all(np.abs(found.ln_K - value) < 4 * np.hypot(found.ln_K_error, error))


@pytest.mark.parametrize("row", CONSTANTS, ids=lambda row: f"{row['cations']},{row['anions']}")
def test_constants_match_the_reference(row):
    found = cluster_constant(**{k: v for k, v in row.items() if not k.startswith("ln_K")})
    assert found.converged and found.ln_K_error <= 0.02
    assert agree(found, row["ln_K"], row["ln_K_error"])


@pytest.mark.parametrize(
    ("m", "z", "T", "bond", "ratio"),
    [(1, 1, 0.01, 2, 1), (3, 3, 0.04, 1.2, 1), (4, 2.5, 0.1, 5, 4), (4, 4, 0.03, 2, 0.4)],
)
def test_one_cation_is_the_papers_cluster(m, z, T, bond, ratio):
    exact = clustermc.association_constant(m, z, T, bond, 1e-3, satellite_diameter=2 / (1 + ratio))
    assert agree(cluster_constant(1, m, z, T, bond, ratio, atol=0.01), exact.ln_K, exact.ln_K_error)


@pytest.mark.parametrize(("z", "ratio"), [(3, 0.5), (4, 1 / 6)], ids=["roomy", "crowded"])
def test_a_cold_unit_in_the_simulation_is_one_cluster(z, ratio):
    run = clustermc.partition_function(z, 0.012, 30, 1, 0.01, size_ratio=ratio)
    found = cluster_constant(1, z, z, 0.012, bond_length=4, size_ratio=ratio, atol=0.01)
    assert agree(found, run.ln_Q[1] - 3 * math.log(30), run.ln_Q_error[1])


@pytest.mark.parametrize(("anions", "z"), [(3, 1), (4, 2)])
def test_swings_keep_the_balance(anions, z, monkeypatch):
    """Growth at the cluster's own T makes no Metropolis move, and so cannot share their faults."""
    kinds = [moves.SWING, moves.HOP, moves.SWING, moves.SWING]
    monkeypatch.setattr(annealing, "_sweeps", lambda *_: np.transpose([kinds, kinds]).copy())
    grown = clustermc.cluster_constant(6 - anions, anions, z, 0.07, atol=0.004)
    swung = cluster_constant(6 - anions, anions, z, 0.07, atol=0.006)
    assert grown.method == "growth" and agree(swung, grown.ln_K, grown.ln_K_error)


def test_reversing_every_sign_changes_nothing():
    one, other = (
        cluster_constant(2, 3, 1.5, 0.06, 2.5, 3),
        cluster_constant(3, 2, 1 / 1.5, 0.06, 2.5, 1 / 3),
    )
    assert agree(one, other.ln_K, other.ln_K_error)


def test_a_curve_has_the_slope_that_its_energy_gives():
    beta = np.array([20.0, 16, 24])
    curve = cluster_constant(3, 3, 1, 1 / beta, atol=0.01)
    simpson = (-curve.energy / beta) @ [4, 1, 1] * 4 / 3
    assert curve.ln_K[2] - curve.ln_K[1] == pytest.approx(simpson, abs=0.03)
    assert agree(cluster_constant(3, 3, 1, 1 / beta[0], seed=1), curve.ln_K[0], curve.ln_K_error[0])


def test_many_temperatures_are_reweighted_to_the_exact_curve():
    """The errors along one curve go together, so it takes many seeds to judge them."""
    T = np.geomspace(0.03, 0.5, 200)
    runs = [cluster_constant(1, 2, 2, T, seed=seed) for seed in range(24)]
    exact = clustermc.cluster_constant(1, 2, 2, T, atol=1e-4)
    assert exact.method == "integral"
    for name in "ln_K", "energy":
        values, errors = ([getattr(run, each) for run in runs] for each in (name, f"{name}_error"))
        misses = (np.array(values) - getattr(exact, name)) / errors
        assert np.abs(misses.mean(axis=0)).max() < 4 / math.sqrt(len(runs))
        assert 0.7 < np.sqrt(np.mean(misses**2)) < 1.3


def test_the_structures_are_connected_and_have_their_energy(run):
    line = "clustermc cluster --cations 3 --anions 5 --z 2 --size-ratio 2 --T 0.04,0.1 --atol 0.1"
    found = run(f"{line} --xyz c.xyz --plot c.png --json").json
    frames, energies = ase.io.read("c.xyz", ":"), []
    for frame in frames:
        r, q = frame.get_all_distances() + 1e30 * np.eye(8), frame.get_initial_charges()
        assert (r >= np.add.outer(*[frame.arrays["radius"]] * 2) - 1e-5).all()
        assert connected_components((r <= 2.00001) & (np.outer(q, q) < 0))[0] == 1
        energies.append((np.outer(q, q) / r).sum() / 2 / 2)
    assert energies[0] == pytest.approx(found["lowest_energy"], abs=1e-4) == min(energies)
    assert np.mean(energies[1:]) / 0.04 == pytest.approx(found["energy"][0], abs=1.5)
    assert Path("c.png").read_bytes().startswith(b"\x89PNG")


def test_laboratory_terms_give_bjerrums_constant(run):
    solvent = "--kelvin 298.15 --dielectric 78.38 --a-angstrom 5 --json"
    found = run(f"clustermc cluster --cations 1 --anions 1 --charges +3,-2 {solvent}").json
    pair = run(f"clustermc integrate --m 1 --z 1.5 --q0 2 --cutoff 2 {solvent}").json
    assert abs(found["log10_K"] - pair["log10_K"]) < 4 * found["log10_K_error"]


def test_a_seed_gives_the_same_bits_on_any_threads_and_after_a_checkpoint(tmp_path, monkeypatch):
    with ThreadPoolExecutor(3) as pool:
        ways = [{"threads": 1}, {"threads": 5}, {"executor": pool}, {"checkpoint": tmp_path}]
        values = {cluster_constant(2, 3, 1, 0.05, atol=0.05, **way).ln_K for way in ways}
    assert cluster_constant(2, 3, 1, 0.05, atol=0.05, seed=1).ln_K not in values
    monkeypatch.setattr(runner, "perform", None)
    assert values == {cluster_constant(2, 3, 1, 0.05, atol=0.05, checkpoint=tmp_path).ln_K}


def test_a_run_that_cannot_be_trusted_says_so(monkeypatch):
    with pytest.raises(clustermc.NotConvergedError, match="time ran out"):
        cluster_constant(16, 16, 1, 0.02, max_seconds=0.01)
    monkeypatch.setattr(estimate, "_LEAST_REPLICAS", 16)
    monkeypatch.setattr(estimate, "_MOST_REPLICAS", 16)
    monkeypatch.setattr(estimate, "_MOST_SLOWDOWN", 1)
    with pytest.warns(ConvergenceWarning, match="populations disagree"):
        found = cluster_constant(3, 12, 4, 0.025, atol=0.5)
    assert not found.converged and "NOT CONVERGED" in repr(found)


@pytest.mark.slow
@pytest.mark.parametrize("cluster", [(2, 4, 2, 0.04), (8, 8, 1, 0.035), (4, 12, 3, 0.028)])
def test_two_standard_errors_cover_the_truth(cluster):
    truth = cluster_constant(*cluster, atol=0.012, seed=1000).ln_K
    runs = [cluster_constant(*cluster, atol=0.1, seed=seed) for seed in range(80)]
    misses = np.array([abs(run.ln_K - truth) / run.ln_K_error for run in runs])
    assert 0.9 <= np.mean(misses < 2) <= 0.99 and np.mean(misses < 1) < 0.9, np.mean(misses < 2)


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"cations": 0}, "both signs"),
        ({"bond_length": 1}, "must exceed 1"),
        ({"cations": 1, "anions": 20, "bond_length": 1.05}, "cannot be connected"),
        ({"anions": 31}, "size limit"),
        ({"z": 0}, "z must"),
        ({"size_ratio": 0.1}, "size_ratio"),
        ({"T": [0.05, -1]}, "T must"),
    ],
)
def test_bad_input_names_its_cause(changes, cause):
    with pytest.raises(InputError, match=cause):
        cluster_constant(**{"cations": 2, "anions": 2, "z": 1, "T": 0.05} | changes)


@pytest.mark.parametrize("z", [1, 2, 3, 4])
def test_the_shipped_table_has_its_clusters_range_and_errors(z):
    table, Tc = clustermc.load_clusters(), clustermc.load_simulations().critical_point(z).T
    curves = table.of_fluid(z)
    assert {(c.cations, c.anions) for c in curves} == set(compositions(z, 20))
    for curve in curves:
        assert curve.T[0] <= 0.7 * Tc and curve.T[-1] >= 0.15
        assert curve.ln_K_error.max() <= (0.02 if z * curve.cations == curve.anions else 0.05)
    for row in CONSTANTS:
        if row["z"] == z and row["size_ratio"] == 1:
            where = row["cations"], row["anions"], z, row["T"]
            error = math.hypot(table.ln_K_error(*where), row["ln_K_error"])
            assert abs(table.ln_K(*where) - row["ln_K"]) < 4 * error


def test_the_interpolation_follows_an_exact_curve():
    curve = clustermc.load_clusters().curve(2, 2, 1)
    exact = replace(curve, ln_K=7 / curve.T + 25 * np.log(curve.T), energy=25 - 7 / curve.T)
    T = np.geomspace(curve.T[0], curve.T[-1], 100)
    assert exact.at(T)["ln_K"] == pytest.approx(7 / T + 25 * np.log(T), abs=1e-3)
    assert exact.at(T)["energy"] == pytest.approx(25 - 7 / T, abs=0.02)
    with pytest.raises(clustermc.OutsideTableError, match="outside the range"):
        curve.at(0.2)


def test_a_table_is_made_extended_shown_exported_and_verified(run):
    regen = "clustermc regen --clusters --atol 0.05 --T-min 0.05 --output mine.h5"
    assert run(f"{regen} --z 1.5 --largest 4").status == 0
    first = clustermc.load_clusters("mine.h5").ln_K(1, 2, 1.5, 0.06)
    assert run(f"{regen} --z 1.5 --largest 5").refuses("--force")
    assert run(f"{regen} --z 1.5 --largest 5 --extend --seed 1").status == 0
    assert run(f"{regen} --z 1 --size-ratio 2 --largest 2 --extend").status == 0
    assert [path.name for path in Path().iterdir()] == ["mine.h5"]
    assert [f["clusters"] for f in run("clustermc show mine.h5 --json").json["fluids"]] == [1, 5]
    shown = run("clustermc show mine.h5 --cations 1 --anions 2 --T 0.06 --json --plot p.png").json
    assert shown[0]["ln_K"] == first
    rows = list(csv.DictReader(io.StringIO(run("clustermc export mine.h5 --z 1").out)))
    with h5py.File("mine.h5") as file:
        assert file["clusters/z1_ratio2_bond2_n1_m1/ln_K"][0] == float(rows[0]["ln_K"])
    assert "tabular" in run("clustermc export mine.h5 --format latex").out
    assert run("clustermc verify mine.h5 --json").json["sound"]
    assert run("clustermc regen --largest 5").refuses("goes with --clusters")
    assert run("clustermc regen --clusters --shapes").refuses("does not go")


def test_verify_finds_a_wrong_constant():
    curve = clustermc.load_clusters().curve(1, 2, 2)
    for wrong, cause in (curve.ln_K + 0.5, "fresh"), (curve.ln_K * 1.2, "follow from the energy"):
        with pytest.raises(clustermc.TableError, match=cause):
            clustermc.verify_clusters(clustermc.ClusterTable({"one": replace(curve, ln_K=wrong)}))


def test_a_version_1_table_of_clusters_opens_whole():
    """The fixture must never be regenerated: it stands for the files that users hold."""
    table = clustermc.load_clusters(ROOT / "tests/fixtures/clusters_version_1.h5")
    assert len(table.clusters) == 6 and table.ln_K(2, 3, 1.5, 0.05) == pytest.approx(
        58.797, abs=0.06
    )
    with pytest.raises(clustermc.TableError, match="holds connected clusters"):
        clustermc.load_tables(ROOT / "tests/fixtures/clusters_version_1.h5")


@pytest.mark.parametrize("bond_length", [20, 200, 1000])
def test_a_long_bond_is_right_or_flagged(bond_length):
    T = 1 / (3 * np.log(bond_length) + 1)  # Here a pair is bound about a third of the time.
    exact = clustermc.association_constant(1, 1, T, bond_length).ln_K
    if bond_length <= 20:
        found = cluster_constant(1, 1, 1, T, bond_length)
        assert found.converged and abs(found.ln_K - exact) < 3 * found.ln_K_error
        return
    with pytest.warns(ConvergenceWarning):
        assert not cluster_constant(1, 1, 1, T, bond_length, atol=0.2, max_seconds=2).converged
    hot = cluster_constant(1, 1, 1, 0.3, bond_length)
    exact = clustermc.association_constant(1, 1, 0.3, bond_length).ln_K
    assert hot.converged and abs(hot.ln_K - exact) < 3 * hot.ln_K_error


@pytest.mark.filterwarnings("always::clustermc.errors.ConvergenceWarning")
def test_the_pair_whose_contact_is_missed_says_where_to_turn(run):
    line = "clustermc cluster --cations 1 --anions 1 --z 1 --T 0.05 --bond-length 1000 --json"
    found = run(f"{line} --method annealing")
    assert not found.json["converged"] and "clustermc integrate" in found.err
    assert run(line).json["ln_K"] == pytest.approx(22.2720, abs=1e-4)
    line = "clustermc integrate --m 1 --z 1 --T 0.05 --cutoff 1000 --json"
    assert run(line).json["ln_K"] == pytest.approx(22.2720, abs=1e-4)


def test_compiling_does_not_count_against_the_budget(monkeypatch):
    """The first growth stops the budgets' clock, as compiling does, for longer than the budget."""
    grow = annealing.Population.grow

    def compiles_first(*arguments):
        monkeypatch.setattr(annealing.Population, "grow", grow)
        clock.pause()
        time.sleep(3)
        clock.resume()
        return grow(*arguments)

    monkeypatch.setattr(annealing.Population, "grow", compiles_first)
    assert cluster_constant(2, 2, 1, 0.05, atol=0.1, max_seconds=2).converged
