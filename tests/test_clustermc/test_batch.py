import csv
import io
import math
from pathlib import Path

import pytest

from clustermc import NoCutoffError, Solution, association_constant, association_in_solution, limits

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
        ("m,z,T\n" + "1,1,0.05\n" * (limits.MAX_BATCH_ROWS + 1), "limit"),
    ],
    ids=["empty", "column", "twice", "workbook", "rows"],
)
def test_an_unusable_file_is_refused_at_once(batch, content, cause):
    assert batch(content)[1].refuses(cause)
