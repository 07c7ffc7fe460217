import csv
import io
import json
import math
import signal
from pathlib import Path

import openpyxl
import pytest

from clustermc import NoCutoffError, Solution, association_constant, association_in_solution
from clustermc.batch import cases
from clustermc.support.arguments import limits

CLEAN = "name,m,z,T,cutoff\ncafé,1,1,0.05,optimal\nb,2,2,0.05,5.26\n"
WATER = {"dielectric": 78.38, "kelvin": 298.15}


@pytest.fixture
def batch(run):
    def rows_of(content, flags=""):
        Path("cases.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
        outcome = run(f"clustermc integrate --input cases.csv {flags}")
        return list(csv.DictReader(io.StringIO(outcome.out))), outcome

    return rows_of


def test_real_units_give_bjerrums_own_constant():
    """K = 4 pi N_A l^3 Q(b), where Q(b) is the integral of e^y / y^4 from 2 to b = l / a."""
    from scipy.integrate import quad

    result = association_in_solution(1, Solution(z=1, q0=2, a_angstrom=4, **WATER))
    assert result.bjerrum_angstrom == pytest.approx(7.15, abs=0.005)
    length = 4 * result.bjerrum_angstrom
    Q = quad(lambda y: math.exp(y) / y**4, 2, length / 4)[0]
    litres = 4 * math.pi * 6.02214076e23 * (length * 1e-9) ** 3 * Q
    assert result.log10_K == pytest.approx(math.log10(litres), abs=1e-9)


def test_stepwise_constants_add_up_to_the_cumulative_one():
    solution = Solution(z=3, a_nm=0.45, **WATER)
    steps = [association_in_solution(m, solution, cutoff=2) for m in (1, 2, 3)]
    assert sum(step.log10_K_stepwise for step in steps) == pytest.approx(steps[-1].log10_K)
    with pytest.raises(NoCutoffError, match=r"aqueous.*--cutoff"):
        association_in_solution(2, solution)


@pytest.mark.filterwarnings("ignore::UnicodeWarning")
@pytest.mark.parametrize(
    "content",
    [
        CLEAN,
        *(CLEAN.encode(name) for name in ("utf-8-sig", "utf-16", "utf-16-be", "cp1252")),
        CLEAN.replace(",", "\t"),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace("m,z,T,cutoff", " M , Z , t* , Cutoff "),
        CLEAN.replace("\n", "\r\n,,,,\r\n\r\n"),
        "My cases, June\n\n" + CLEAN,
    ],
)
def test_files_as_people_save_them_give_the_same_rows(batch, content):
    rows, outcome = batch(content)
    assert outcome.status == 0
    expected = [association_constant(1, 1, 0.05).ln_K, association_constant(2, 2, 0.05, 5.26).ln_K]
    assert [float(row["ln_K"]) for row in rows] == expected
    assert rows[0]["name"] == "café"


def test_a_guessed_code_page_is_mentioned_and_can_be_overridden(batch):
    content = CLEAN.replace("café", "соль").encode("cp1251")
    assert "--encoding" in batch(content)[1].err
    assert batch(content, "--encoding cp1251")[0][0]["name"] == "соль"


def test_real_units_may_come_from_columns_and_flags(batch):
    rows, _ = batch("salt,m,z,a (Å)\nCaCl2,1,2,4\n", "--kelvin 298.15 --dielectric 78.38")
    expected = association_in_solution(1, Solution(z=2, a_nm=0.4, **WATER))
    assert float(rows[0]["log10_K"]) == pytest.approx(expected.log10_K)


def test_bad_rows_are_located_and_good_rows_computed(batch):
    rows, outcome = batch("m,z,T\n1,1,abc\n\n1,1,0.05\n9,9,0.05\n1,1,-1\n1,1,0,05\n")
    assert outcome.status == 1
    assert [bool(row["ln_K"]) for row in rows] == [False, True, False, False, False]
    for place in "line 2, column T", "line 5, column m", "line 6, column T", "line 7, column 4":
        assert place in outcome.err


def test_a_number_that_could_be_thousands_is_not_guessed(batch):
    _, outcome = batch("m;z;T;cutoff\n1;1;0,05;1.234\n")
    assert outcome.status == 1 and "ambiguous" in outcome.err


def test_text_that_a_spreadsheet_would_run_stays_text(batch):
    rows, _ = batch("m,z,T,note,shift\n1,1,0.05,=SUM(A1),-1.5\n1,1,0.05,@x,+y\n")
    assert [(row["note"], row["shift"]) for row in rows] == [("'=SUM(A1)", "-1.5"), ("'@x", "'+y")]


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        ("", "no header"),
        ("m,z\n1,1\n", "no value for T"),
        ("m,z,T,t\n1,1,1,1\n", "both give T"),
        (b"PK\x03\x04", "save it as CSV"),
        ("m,z,T\n" + "1,1,0.05\n" * (limits.MAX_SHEET_ROWS + 1), "limit"),
    ],
    ids=["empty", "column", "twice", "workbook", "rows"],
)
def test_an_unusable_file_is_refused_at_once(batch, content, cause):
    assert batch(content)[1].refuses(cause)


CACL2 = "salt,m,{},T (K),dielectric,a (Å)\nCaCl2,1,{},298.15,78.38,3\n"


@pytest.mark.parametrize(
    ("names", "cells"),
    [
        ("z+,z-", "2,1"),
        ("z+,z\u2212", "+2,\u22121"),
        ("z-,z+", "-2,1"),
        ("z₊,z₋", "2+,1-"),
        ("Cation charge,Anion charge (e)", "2,-1"),
        ("z,z_+,z_-", "2,2,1"),
    ],
)
def test_both_charges_are_read_signed_or_not_and_in_either_order(batch, names, cells):
    (row,), _ = batch(CACL2.format(names, cells))
    assert float(row["log10_K"]) == pytest.approx(1.2005, abs=1e-4)


def test_equal_charges_give_q0(batch):
    (row,), _ = batch(CACL2.format("z+,z-", "2,-2"))
    expected = association_in_solution(1, Solution(z=1, q0=2, a_angstrom=3, **WATER))
    assert float(row["log10_K"]) == pytest.approx(expected.log10_K)


@pytest.mark.parametrize(
    ("names", "cells"),
    [
        ("T,ε_r,d/nm,cutoff", "298.15,78.38,0.4,2"),
        ("T/K,epsilon,a (pm),R/a", "298.15,78.38,400,2"),
        ('Temperature (°C),εr,"a, Å",cutoff (Å)', "25,78.38,4,8"),
        ("temp_C,Relative permittivity,a_nm,R [nm]", "25,78.38,0.4,0.8"),
        ('"T\n(°F)",dielectric,"contact\ndistance in Å",R', "77,78.38,4,2"),
        ("T,ε,a,R\n,,°C,-,pm,Å", "25,78.38,400,8"),
    ],
)
def test_a_header_is_a_quantity_and_a_unit_and_outranks_a_flag(batch, names, cells):
    flags = "--kelvin 350 --dielectric 20 --a-nm 0.7 --cutoff 3"
    expected = association_in_solution(1, Solution(z=2, a_nm=0.4, **WATER), cutoff=2).log10_K
    for given in "", flags:
        (row,), outcome = batch(f"m,z,{names},note\n1,2,{cells},x\n", given)
        assert float(row["log10_K"]) == pytest.approx(expected, abs=1e-9)
        assert "as dielectric" in outcome.err and "only copied: 'note'" in outcome.err


@pytest.mark.parametrize(
    ("names", "cells"),
    [
        ("T,cutoff", "298.15,2"),
        ("T (K),dielectric,a (Å)", "25,78.38,4"),
        ("T (°C),dielectric,a (Å)", "298.15,78.38,4"),
        ("T (K),dielectric,a (Å)", "298.15,78.38,0.4"),
        ("T (K),dielectric,a (nm),cutoff", "298.15,78.38,4,2"),
    ],
)
def test_a_row_that_is_probably_in_other_units_is_refused_unless_trusted(batch, names, cells):
    (row,), outcome = batch(f"m,z,{names}\n1,2,{cells}\n")
    assert outcome.status == 1 and "probably in" in row["problem"] and not row["ln_K"]
    assert "probably" not in batch(f"m,z,{names}\n1,2,{cells}\n", "--trust-units")[1].err


@pytest.mark.parametrize(
    ("names", "cause"),
    [("T (K),ε,a (bohr)", "unknown unit"), ("T (K),ε,a", "needs a unit"), ("T,z-,x", "both z+")],
)
def test_a_column_that_cannot_be_understood_does_not_lose_to_a_flag(batch, names, cause):
    assert batch(f"m,z,{names}\n1,2,298.15,78.38,4\n", "--a-nm 0.4")[1].refuses(cause)


@pytest.mark.parametrize("own_column", ["", "R"])
def test_edited_results_are_computed_afresh(batch, own_column):
    first = batch(f"m,z,T,{own_column}\n1,1,0.05,{own_column and 3}\n")[1].out
    (row,), _ = batch(first.replace(",0.05,", ",0.1,"))
    cutoff = 3 if own_column else "optimal"
    assert float(row["ln_K"]) == association_constant(1, 1, 0.1, cutoff).ln_K
    assert list(row) == first.splitlines()[0].split(",")


def test_titles_totals_and_a_spreadsheets_full_width_are_no_cases(batch):
    lines = ["# columns: name, m, z, T", "name,m,z,T", "a,1,1,0.05", "b,1,1,0.05", "Total,2,2,0.1"]
    rows, outcome = batch("".join(line + "," * 16_000 + "\n" for line in lines))
    assert outcome.status == 0 and len(rows[0]) == 10
    assert [(row["name"], bool(row["ln_K"])) for row in rows] == [("a", 1), ("b", 1), ("Total", 0)]


def test_the_output_has_the_format_of_its_name_and_a_workbook_reads_back(batch, run):
    content, ln_K = (
        "m;z;T;shift;id;note\n1;1;0,05;-1,5;007;=A1\n",
        association_constant(1, 1, 0.05).ln_K,
    )
    for suffix in "json", "tsv", "xlsx":
        assert batch(content, f"--output x.{suffix}")[1].status == 0
    assert json.loads(Path("x.json").read_text())[0]["ln_K"] == ln_K
    assert Path("x.tsv").read_text().splitlines()[1].startswith("1\t1\t0.05\t-1.5\t007\t")
    cells = openpyxl.load_workbook("x.xlsx").active[2]
    assert [cell.value for cell in cells[:6]] == [1, 1, 0.05, -1.5, "007", "=A1"]
    assert cells[5].data_type == "s"
    assert run("clustermc integrate --input x.xlsx --json").json[0]["ln_K"] == ln_K


def test_a_formula_that_was_never_calculated_is_no_empty_cell(run):
    book = openpyxl.Workbook()
    for row in ["My cases"], [], ["m", "z", "T", "R"], [1, 1, 0.05, 1.234], [1, 1, "=C4*2", 2]:
        book.active.append(row)
    book.save("cases.xlsx")
    outcome = run("clustermc integrate --input cases.xlsx --T 0.2")
    assert "line 5, column T: '=C4*2'" in outcome.err and outcome.err.count("error") == 1


def test_sigterm_keeps_the_finished_rows(batch, monkeypatch):
    compute = cases.compute

    def until_terminated(arguments, integrate):
        if arguments["m"] == 2:
            signal.raise_signal(signal.SIGTERM)
        return compute(arguments, integrate)

    monkeypatch.setattr(cases, "compute", until_terminated)
    rows, outcome = batch(CLEAN)
    assert outcome.status == 1 and rows[0]["ln_K"] and rows[1]["problem"] == "not computed"


def test_an_overcharged_cluster_is_not_blamed_on_the_solvent(run):
    outcome = run("clustermc integrate --m 4 --z 1 --kelvin 298.15 --dielectric 2.2 --a-angstrom 5")
    assert outcome.refuses("overcharged") and "weakly" not in outcome.err
