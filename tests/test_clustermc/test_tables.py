import csv
import io
import json
import math
import shutil
from dataclasses import replace

import h5py
import numpy as np
import pytest
from support import ROOT

import clustermc
from clustermc import Cluster, TableError, association_constant, load_tables
from clustermc.integrators import legendre, request
from clustermc.structure.multipoles import contact_multipoles
from clustermc.tables import save_tables

SHIPPED = ROOT / "data/association_constants.h5"
VERSION_1 = ROOT / "tests/fixtures/version_1.h5"
CLUSTERS = [(m, z) for z in range(1, 5) for m in range(1, z + 1)]
ACCURACY = {1: 1e-6, 2: 1e-6, 3: 3e-5, 4: 2e-4, 5: 3e-3, 6: 1e-2}


@pytest.mark.parametrize(("m", "z"), CLUSTERS)
@pytest.mark.parametrize("looser", [10, pytest.param(1, marks=pytest.mark.slow)])
def test_the_shipped_table_matches_fresh_integrals_in_every_interval(tables, m, z, looser):
    """At a fresh R, which is slow to find precisely near the top, and at the table's own."""
    curve = tables.curve(m, z)
    for index, T in enumerate((curve.nodes.T[1:] + curve.nodes.T[:-1]) / 2):
        if index == curve.gap and m > 2:
            continue
        rtol = ACCURACY[m] * (0.01 if m <= 2 else looser / 2)
        K = association_constant(m, z, T, rtol=rtol, seed=1)
        at_R = association_constant(m, z, T, curve.R(T), min(rtol, ACCURACY[m] / 3), seed=1)
        for fresh in K, at_R:
            allowed = 4 * math.hypot(fresh.ln_K_error, curve.ln_K_error(T))
            assert abs(curve.ln_K(T) - fresh.ln_K) < (ACCURACY[m] if m <= 2 else allowed)
        assert curve.R(T) == pytest.approx(K.R, rel=2e-3)


def test_the_shipped_table_states_its_range_and_errors(tables):
    rows = tables.summary()
    assert [(row["m"], row["z"]) for row in rows] == [
        (m, z) for z in range(1, 7) for m in range(1, z + 1)
    ]
    for row in rows:
        assert row["T_min"] == 0.005 and 0.96 < row["T_max"] / row["T_end"] < 1
        assert row["largest_ln_K_error"] < ACCURACY[row["m"]]
        assert not row["gap"] or row["gap"]["T_max"] / row["gap"]["T_min"] < (
            1.004 if row["m"] < 5 else 1.018
        )


def test_the_error_is_honest_where_the_cutoff_drops(tables):
    curve = tables.curve(3, 4)
    for T in np.linspace(*curve.nodes.T[curve.gap : curve.gap + 2], 5)[1:-1]:
        K = association_constant(3, 4, T, rtol=2e-3)
        assert abs(curve.ln_K(T) - K.ln_K) < 4 * curve.ln_K_error(T)


@pytest.mark.parametrize(("m", "z"), [(2, 3), (3, 3), (4, 4)])
def test_multipoles_between_nodes_match_configurations_sampled_at_contact(tables, m, z):
    T, curve = 0.037, tables.curve(m, z)
    unit = clustermc.cluster_structure(m, z, T, 1 + 1e-7).configurations
    cosines = np.einsum("cia,cja->cij", unit, unit)
    sampled = np.polynomial.legendre.legvander(cosines, 16)[..., 1:].sum(axis=(1, 2))
    means = sampled.reshape(32, -1, 16).mean(axis=1)
    misses = curve.multipole_amplitudes(T) - means.mean(axis=0)
    assert (np.abs(misses) < 5 * means.std(axis=0) / math.sqrt(31)).all()
    fresh, covariance = contact_multipoles(Cluster(m, z), T, request.checked_effort(0.1, 1, None))
    error = np.sqrt(np.diag(covariance + curve.multipole_covariance(T)))
    assert (np.abs(curve.multipole_amplitudes(T) - fresh) < 5 * error + 1e-7).all()


def test_arrays_keep_their_shape_and_nothing_is_extrapolated(tables):
    assert tables.ln_K(3, 3, np.full((2, 3), 0.05)).shape == (2, 3)
    for T, remedy in (0.004, "--T-min"), ([0.05, 0.2], "--cutoff"):
        with pytest.raises(clustermc.OutsideTableError, match=remedy):
            tables.ln_K(3, 3, T)
    with pytest.raises(clustermc.OutsideTableError, match="no cluster"):
        tables.ln_K(5, 4, 0.03)
    with pytest.raises(clustermc.InputError):
        tables.ln_K(3, 3, math.nan)


def test_the_manuals_recipe_reads_ln_K_with_h5py_alone(tables):
    page = (ROOT / "docs/table-format.md").read_text()
    recipe, names = page.split("```python\n")[1].split("```")[0], {}
    assert "clustermc" not in recipe
    exec(recipe, names)
    for m, z in CLUSTERS:
        for T in np.linspace(*tables.curve(m, z).T_range, 7):
            assert names["ln_K"](SHIPPED, m, z, T) == pytest.approx(tables.ln_K(m, z, T), abs=1e-10)
    other = SHIPPED.with_stem("association_constants_bjerrum")
    assert names["ln_K"](other, 3, 3, 0.16) == pytest.approx(
        load_tables(other).ln_K(3, 3, 0.16), abs=1e-10
    )


def test_a_version_1_table_opens_whole(tmp_path):
    """The fixture must never be regenerated: it stands for the tables that users hold."""
    old = load_tables(VERSION_1)
    K = association_constant(3, 3, 0.05)
    assert abs(old.ln_K(3, 3, 0.05) - K.ln_K) < 4 * old.ln_K_error(3, 3, 0.05)
    save_tables(old, tmp_path / "again.h5")
    with h5py.File(VERSION_1) as before, h5py.File(tmp_path / "again.h5") as after:
        names = []
        before.visit(names.append)
        datasets = [name for name in names if isinstance(before[name], h5py.Dataset)]
        assert before.attrs["format_version"] == 1 and any("posterior" in n for n in datasets)
        assert all(np.array_equal(before[name], after[name]) for name in datasets)


def alter_a_node(file):
    file["clusters/m3_z3/nodes/ln_K"][2] += 1e-9


def drop_a_cluster(file):
    del file["clusters/m2_z3"]


@pytest.mark.parametrize(
    ("damage", "cause"),
    [
        (alter_a_node, "wrong checksum for clusters/m3_z3"),
        (drop_a_cluster, "altered"),
        (lambda file: file.attrs.modify("format_version", 99), "newer"),
        (lambda file: file.attrs.pop("format"), "not a clustermc table"),
    ],
)
def test_an_altered_file_is_refused(run, damage, cause):
    with h5py.File(shutil.copy(VERSION_1, "table.h5"), "r+") as file:
        damage(file)
    assert run("clustermc verify table.h5").refuses(cause)


@pytest.mark.parametrize(("keep", "cause"), [(0, "not an HDF5"), (0.01, "trunc"), (0.9, "trunc")])
def test_a_truncated_file_is_refused(tmp_path, keep, cause):
    whole = VERSION_1.read_bytes()
    (tmp_path / "part.h5").write_bytes(whole[: int(keep * len(whole))])
    with pytest.raises(TableError, match=cause):
        load_tables(tmp_path / "part.h5")


def test_verify_passes_a_sound_table_and_catches_wrong_numbers_under_right_checksums(run):
    assert run(f"clustermc verify {VERSION_1} --json").json["sound"]
    table = load_tables(VERSION_1)
    wrong = {"m2_z3": replace(table.curve(2, 3), satellite_diameter=1.01)}
    with pytest.raises(TableError, match="m2_z3"):
        clustermc.verify_tables(replace(table, clusters=wrong))


def test_verify_catches_a_fault_in_the_quadrature_that_made_the_table(tmp_path, monkeypatch):
    shells = legendre._shells
    monkeypatch.setattr(legendre, "_shells", lambda *arguments: 1.001 * shells(*arguments))
    options = {"z": 3, "z_min": 3, "T_min": 0.03, "T_max": 0.06, "cutoff": 3.5}
    table = clustermc.regenerate(tmp_path / "wrong.h5", rtol=3e-5, **options)
    with pytest.raises(TableError, match=r"m3_z3.*standard errors away"):
        clustermc.verify_tables(table)


def test_verify_catches_wrong_multipoles(tables):
    curve = tables.curve(3, 3)
    scaled = replace(curve.multipoles, chebyshev=curve.multipoles.chebyshev * 1.005)
    wrong = {"m3_z3": replace(curve, multipoles=scaled)}
    with pytest.raises(TableError, match="multipole"):
        clustermc.verify_tables(replace(tables, clusters=wrong), nodes=1)


def test_exports_hold_the_nodes(run, tables):
    nodes = tables.curve(3, 4).nodes
    rows = list(csv.DictReader(io.StringIO(run("clustermc export --m 3 --z 4").out)))
    assert [float(row["ln_K"]) for row in rows] == nodes.ln_K.tolist()
    assert run("clustermc export --z 4 --output all.json").status == 0
    with open("all.json") as file:
        assert json.load(file)["clusters"]["m3_z4"]["nodes"]["T"] == nodes.T.tolist()
    latex = run("clustermc export --m 3 --z 4 --format latex").out
    assert latex.count("\n3 & 4 & ") == len(nodes.T) and r"\end{tabular}" in latex
    assert run("clustermc export --output all.json").refuses("--force")


def test_a_version_2_table_opens_whole(tmp_path):
    """Like the first fixture, this must never be regenerated."""
    old = load_tables(ROOT / "tests/fixtures/version_2.h5")
    assert old.ln_K(1, 1, 0.4) == pytest.approx(
        association_constant(1, 1, 0.4, "bjerrum").ln_K, abs=1e-6
    )
    assert old.ln_K(1, 1, 0.6) == -math.inf and clustermc.verify_tables(old, nodes=1)
    save_tables(old, tmp_path / "again.h5")
    with (
        h5py.File(ROOT / "tests/fixtures/version_2.h5") as before,
        h5py.File(tmp_path / "again.h5") as after,
    ):
        assert before.attrs["format_version"] == 2 and "shape" in before["clusters/m1_z1"]
        assert before.attrs["sha256"] == after.attrs["sha256"]
