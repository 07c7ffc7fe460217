"""One known potential in each program's format, whole and with the flaws of real ones.

The headers are as GROMACS 2026, PLUMED 2.10 and LAMMPS 2025 write them.
"""

import math
from pathlib import Path

import numpy as np
import pytest
from scipy.integrate import quad
from support import ions_of, reference

import clustermc
from clustermc import InputError, read_potential

CASE = reference("any_ions_constants")["cases"][1]
KNOWN, LOG10_K = ions_of(CASE).potentials["A", "B"], CASE["log10_K"]["1,1"][0]
STATE = {"charges": (1, -1), "kelvin": 298.15, "dielectric": 72, "bond_angstrom": 6.1}
KT = 8.314462618e-3 * 298.15
R = np.arange(1.0, 14, 0.04)


def mean_force(r):
    return KNOWN(r) - 1389.35458 / (72 * r)


W = mean_force(R)
G, FREE = np.exp(-W / KT).round(6), np.where(W < 60, W - 2 * KT * np.log(R) + 17, np.inf)
COUNT = np.arange(1, len(R) + 1)


def rows(*columns, between=" "):
    return "".join(between.join(f"{v:.7g}" for v in row) + "\n" for row in np.transpose(columns))


def xvg(title, x, y, *columns):
    labels = f'@    title "{title}"\n@    xaxis  label "{x}"\n@    yaxis  label "{y}"\n'
    return f"# Created by gmx\n{labels}@TYPE xy\n{rows(*columns)}"


def plumed(fields, values):
    grid = "#! SET min_d 0.1\n#! SET max_d 1.4\n#! SET nbins_d  325\n#! SET periodic_d false\n"
    return f"#! FIELDS d {fields}\n{grid}{rows(R / 10, values, 0 * R)}"


AVERAGES = "# Time-averaged data for fix a\n# TimeStep Number-of-rows\n# Row c_r[1] c_r[2] c_r[3]\n"
TABLE = f"# DATE: 2026-01-01 UNITS: real Created by pair_write\n\nNA_CL\nN {len(R)}\n\n"
RDF = xvg("Radial distribution", "r (nm)", "g(r)", R / 10, G)
FILES = {
    "gmx rdf": (RDF, {}),
    "gmx wham": (
        xvg("Umbrella potential", r"\xx\f{} (nm)", r"E (kJ mol\S-1\N)", R / 10, FREE),
        {"holds": "free-energy"},
    ),
    "sum_hills": (plumed("file.free der_d", FREE), {}),
    "DUMPGRID": (plumed("ff dff_d", FREE), {"holds": "free-energy"}),
    "fix ave/time": (
        AVERAGES + "".join(f"{step} {len(R)}\n{rows(COUNT, R, G, R)}" for step in (50, 100)),
        {"length_unit": "angstrom"},
    ),
    "pair table": (TABLE + rows(COUNT, R, KNOWN(R) / 4.184, 0 * R), {"holds": "short-range"}),
    "pair table with Coulomb's": (TABLE + rows(COUNT, R, W / 4.184, 0 * R), {"holds": "pmf"}),
    "csv": ("r (nm),PMF (kT)\n" + rows(R / 10, W / KT + 3, between=","), {"holds": "pmf"}),
    "semicolons": (
        "r (Å);note;g(r)\n" + rows(R, G, between=";ok;").replace(".", ","),
        {},
    ),
    "tabs": (
        "# a title\nr/Å\tNa-Cl (kcal/mol)\n" + rows(R, W / 4.184, between="\t"),
        {"holds": "pmf"},
    ),
    "comment": ("# r(nm) PMF(kJ/mol)\n" + rows(R / 10, W) + "# 2 runs\n", {"holds": "pmf"}),
    "bare": (rows(R, W), {"holds": "pmf", "length_unit": "angstrom", "energy_unit": "kJ/mol"}),
}


def read(tmp_path, text, **options):
    (path := tmp_path / "potential.dat").write_text(text, encoding="utf-8")
    return read_potential(path, **STATE | options)


def table(values, r=R):
    return "r (Å),W (kJ/mol)\n" + rows(r, values, between=",")


@pytest.mark.parametrize("name", FILES)
def test_every_format_gives_one_constant(tmp_path, name):
    found = read(tmp_path, FILES[name][0], **FILES[name][1])
    assert found.log10_K == pytest.approx(LOG10_K, abs=2e-4)
    assert found.in_range
    assert found(np.array([2.9, 5.1])) == pytest.approx(KNOWN([2.9, 5.1]), abs=0.01)


def test_the_constant_is_split_at_the_barrier(tmp_path):
    found = read(tmp_path, RDF)
    r = np.linspace(3, 4.5, 1501)
    barrier = r[mean_force(r).argmax()]
    assert found.barrier_angstrom == pytest.approx(barrier, abs=0.01)
    parts = [
        quad(lambda r: 4 * math.pi * r * r * math.exp(-mean_force(r) / KT) * 6.02214e-4, *ends)[0]
        for ends in ((1.5, barrier), (barrier, 6.1))
    ]
    wanted = pytest.approx(np.log10(parts), abs=5e-4)
    assert [found.log10_K_contact, found.log10_K_solvent_shared] == wanted


NOISE = np.random.default_rng(0).normal(0, 0.03, len(R))


@pytest.mark.parametrize(
    ("values", "said"),
    [
        (np.where(R < 2.15, -8, W), "false well"),
        (np.where(R < 2.2, 0, W + 3), "zeros"),
        (W + 40 * np.maximum(R - 13, 0) ** 2, "restraint"),
        (np.where(np.abs(R - 3.72) < 0.05, np.inf, W), "bridged"),
        (np.where(R > 13, np.nan, W + NOISE + 0.9), "no samples"),
    ],
)
def test_a_flaw_is_named_and_leaves_the_constant_alone(tmp_path, values, said):
    found = read(tmp_path, table(values), holds="pmf")
    assert found.log10_K == pytest.approx(LOG10_K, abs=0.003)
    assert said in " ".join(found.notes)


def test_a_screened_tail_is_out_of_range(tmp_path):
    screened = KNOWN(R) - 1389.35458 / (72 * R) * np.exp(-R / 4)
    with pytest.warns(clustermc.RangeWarning, match="screened"):
        found = read(tmp_path, "r (Å),g(r)\n" + rows(R, np.exp(-screened / KT), between=","))
    assert not found.in_range


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        (rows(R, W), {"holds": "pmf"}, "length_unit"),
        (rows(R, W), {"holds": "pmf", "length_unit": "angstrom"}, "energy_unit"),
        (table(W), {}, "holds"),
        (RDF, {"holds": "pmf"}, "it holds g"),
        (RDF, {"length_unit": "angstrom"}, "it has nm"),
        (table(W[::-1], R[::-1]), {"holds": "pmf"}, "must rise"),
        (table(W[:60], R[:60]), {"holds": "pmf"}, "too short"),
        (table(W), {"holds": "pmf", "dielectric": 1}, "dielectric"),
        (table(W), {"holds": "pmf", "charges": (2, 2), "dielectric": 30}, "drifts"),
        (RDF, {"dielectric": None}, "dielectric"),
    ],
    ids=range(10),
)
def test_what_is_unclear_or_wrong_is_refused(tmp_path, text, options, cause):
    with pytest.raises(InputError, match=cause):
        read(tmp_path, text, **options)


def test_a_potential_of_mean_force_brings_its_state_and_holds_at_no_other(tmp_path):
    ions = clustermc.Ions(None, (1, -1), (3.3, 4.6), potentials={"A B": read(tmp_path, RDF)})
    for words in {"ions": ions}, {"salt": ions}:
        found = clustermc.salt_constants(**words, bond_angstrom=6.1, largest=2)
        assert found.log10_K[1, 1] == pytest.approx(LOG10_K, abs=2e-4)
    with pytest.warns(clustermc.RangeWarning, match="kelvin = 298.15"):
        assert not clustermc.salt_constants(ions=ions, kelvin=350, largest=2).in_range


def test_the_command_reports_and_draws(run):
    Path("rdf.xvg").write_text(RDF)
    flags = "--charges 1,-1 --kelvin 298.15 --dielectric 72 --bond-angstrom 6.1"
    found = run(f"clustermc potential rdf.xvg {flags} --json --plot w.png").json
    assert found["log10_K"] == pytest.approx(LOG10_K, abs=2e-4)
    assert Path("w.png").stat().st_size > 5000


def test_a_flag_may_not_overrule_a_title_that_says_short_range(tmp_path):
    title = "# Short-range potential of mean force in kJ/mol\nr (Å),Na-Cl\n"
    path = tmp_path / "pmf.csv"
    path.write_text(title + rows(R[R > 2], KNOWN(R[R > 2]), between=","), "utf-8")
    assert read_potential(path, **STATE).log10_K == pytest.approx(LOG10_K, abs=0.005)
    with pytest.raises(InputError, match="calls its values short-range"):
        read_potential(path, "pmf", **STATE)
