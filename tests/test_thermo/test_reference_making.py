"""Gathering states, fitting an equation to them, and their files."""

import itertools
import re
from dataclasses import replace

import numpy as np
import pytest
from support import ROOT, modules_loaded_by

import clustermc
import thermo
from clustermc.states.plan import Plan
from clustermc.states.table import Outline, StateColumns

FIXTURES = ROOT / "tests/fixtures"
GATHER = "clustermc gather --z 2 --size-ratio 1.5 --T-min 0.5 --rho-max 0.05 --moves 1e5"


@pytest.mark.lengthy
def test_a_user_makes_the_equation_of_their_own_fluid(run):
    assert run(f"{GATHER} --states 3 --held-out 0 --json").json[0]["states"] == 3
    assert run("clustermc-thermo fit-reference states.h5").refuses("has 3 converged states")
    assert run(f"{GATHER} --states 24").refuses("--force")
    first = clustermc.load_states("states.h5").of_fluid(2).states.rows()
    assert run(f"{GATHER} --states 24 --held-out 2 --extend").status == 0
    rows = clustermc.load_states("states.h5").of_fluid(2).states.rows()
    assert all(row in rows for row in first) and len({row["seed"] for row in rows}) == 26

    [fit] = run(
        "clustermc-thermo fit-reference states.h5 --output mine.h5 --plot a.png --json"
    ).json
    assert set(fit["summary"]["test"]) == {"held out", "left out"}
    assert np.mean(fit["misses"]["meets_goal"]) > 0.9
    fluid = thermo.ReferenceFluid(2, "mine.h5")
    state, fresh = (
        fluid.state(0.7, 0.03),
        clustermc.simulate(2, 0.7, 0.03, 240, 3e-3, size_ratio=1.5),
    )
    assert state.energy == pytest.approx(fresh.energy - fresh.energy_box_shift, rel=0.012)
    miss = state.osmotic_coefficient - (fresh.osmotic_coefficient - fresh.energy_box_shift / 3)
    assert abs(miss) < 3 * np.hypot(
        state.osmotic_coefficient_error, fresh.osmotic_coefficient_error
    )
    assert (
        run("clustermc-thermo state --z 2 --T 0.7 --rho 0.03 --equation mine.h5 --json").json[
            "energy"
        ]
        == state.energy
    )
    with pytest.raises(thermo.NoCriticalPointError):
        fluid.critical_point()
    for flag, gap in (
        ("--T-min 0.2", "T from 0.2 to 0.5"),
        ("--rho-max 0.1", "rho from 0.05 to 0.1"),
    ):
        assert run(f"clustermc-thermo fit-reference states.h5 {flag}").refuses(gap)


def test_a_hole_in_the_states_is_named():
    states = clustermc.load_states()
    fluid = states.of_fluid(1)
    kept = [row for row in fluid.states.rows() if row["T"] < 0.3 or row["rho"] < 0.1]
    holed = replace(states, fluids={fluid.name: replace(fluid, states=StateColumns.of(kept))})
    with pytest.raises(
        thermo.InputError, match=r"no state with T from 0\.[3-9].* rho from 0\.1.* to 0.6"
    ):
        thermo.fit_reference(1, holed, T_min=0.07)


@pytest.mark.slow
@pytest.mark.parametrize("z", [1, 2, 3, 4])
def test_the_shipped_equation_is_the_fit_of_the_shipped_states(z):
    T, rho = [0.04, 0.055, 0.1, 1], [0.55, 0.01, 0.2, 0.05]
    again = thermo.ReferenceFluid(z, thermo.fit_reference(z).equations).state(T, rho)
    shipped = thermo.ReferenceFluid(z).state(T, rho)
    assert (np.abs(again.ln_gamma - shipped.ln_gamma) < 0.1 * shipped.ln_gamma_error).all()


def test_files_of_format_version_1_open():
    states = clustermc.load_states(FIXTURES / "states_version_1.h5")
    held = states.of_fluid(1).states
    state = thermo.ReferenceFluid(1, FIXTURES / "reference_version_1.h5").state(held.T, held.rho)
    assert len(held.T) == len(states.columns()["seed"]) >= 120
    assert np.median(np.abs(state.energy / (held.energy - held.box_shift) - 1)) < 0.002
    fluid = thermo.ReferenceFluid(1, FIXTURES / "reference_version_1.h5")
    assert fluid.state(0.06, 0.1).ln_gamma == pytest.approx(-8.3344180162, abs=1e-9)
    assert 0 < fluid.coexistence(0.04).rho_liquid_error < 0.01


def test_an_equation_of_format_version_2_opens():
    fluid = thermo.ReferenceFluid(1, FIXTURES / "reference_version_2.h5")
    assert fluid.state(0.06, 0.001).energy == pytest.approx(-7.683881, abs=1e-6)
    assert 0 < fluid.coexistence(0.04).rho_liquid_error < 0.01


@pytest.mark.slow
def test_a_cold_dense_state_is_that_of_a_fluid_cooled_from_a_hot_one():
    cooled = clustermc.simulate(
        4, 0.027, 0.6, 160, 3e-4, seed=7, chains=8, cooled_from=0.1, max_seconds=None
    )
    fitted = thermo.ReferenceFluid(4).state(0.027, 0.6)
    miss = fitted.energy - (cooled.energy - cooled.energy_box_shift)
    assert abs(miss) < 3 * np.hypot(cooled.energy_error, fitted.energy_error), miss


def test_extending_redoes_the_states_that_fall_short(run):
    line = "clustermc gather --z 1 --T-min 1 --rho-max 0.05 --states 2 --held-out 0"
    assert "its name says otherwise" in run(f"{line} --moves 1e5 --output g.csv").err
    states = clustermc.load_states("g.csv")
    fluid = states.of_fluid(1)
    rows = fluid.states.rows()
    assert [np.isfinite(row["ln_gamma_error"]) for row in rows].count(True) == 1

    spoilt = [
        row | {"ln_gamma_error": np.inf, "converged": np.isfinite(row["ln_gamma_error"])}
        for row in rows
    ]
    replace(states, fluids={fluid.name: replace(fluid, states=StateColumns.of(spoilt))}).save(
        "states.h5"
    )
    [mended] = run(f"{line} --moves 1e5 --extend --json").json
    assert (mended["states"], mended["with_ln_gamma"], mended["not_converged"]) == (2, 1, 0)
    assert "left as it is" in run(f"{line} --moves 1e5 --extend").err
    assert (
        "wider range"
        in run("clustermc gather --z 1 --T-min 0.5 --states 0 --held-out 0 --extend").err
    )
    assert run(f"{line} --moves 8e5 --extend").status == 0
    assert clustermc.load_states("states.h5").of_fluid(1).states.moves.min() >= 8e5


def test_a_range_whose_liquid_is_all_between_the_phases_still_has_a_plan():
    plan = Plan(z=1, size_ratio=1.0, T_min=0.02, rho_max=0.3)
    states = list(itertools.islice(plan.states(0, held_out=False), 120))
    assert not any(plan.outline.may_be_two_phase(each["T"], each["rho"]) for each in states)


def test_the_outline_of_a_file_of_format_1_is_the_one_that_it_was_planned_with():
    old = clustermc.load_states(FIXTURES / "states_version_1.h5").of_fluid(1)
    assert old.planned is None and old.outline == Outline(25, 0.0485, 0.25)


def test_a_fit_loads_no_sampling_plan():
    code = "import thermo; thermo.fit_reference(1, T_min=0.5)"
    assert not modules_loaded_by(code) & {"clustermc.states.plan", "numba"}


@pytest.mark.lengthy
def test_a_fit_with_a_critical_point_stops_where_its_liquid_leaves_the_range():
    fluid = thermo.ReferenceFluid(2, thermo.fit_reference(2, rho_max=0.3).equations)
    shipped, T = thermo.ReferenceFluid(2), fluid.temperatures_below_critical(5)
    assert fluid.critical_point().T == pytest.approx(shipped.critical_point().T, rel=1e-5)
    T[0] = min(T[0], shipped.temperatures_below_critical(5)[0])  # Below the Tc of both.
    liquid = fluid.coexistence(T).rho_liquid
    assert liquid[-1] == pytest.approx(0.3) and liquid[-1] <= 0.3
    own, true = fluid.coexistence(T), shipped.coexistence(T)
    misses = abs(liquid - true.rho_liquid) / np.hypot(own.rho_liquid_error, true.rho_liquid_error)
    assert misses[:-1].max() < 2 and misses[-1] < 3.3  # The last has data on one side only.
    with pytest.raises(thermo.OutsideTableError, match=r"liquid is denser than 0\.3"):
        fluid.coexistence(0.0322)
    with pytest.warns(thermo.RangeWarning, match="condenses"):
        assert fluid.state(0.0322, [1e-7, 2e-4]).in_range.tolist() == [True, False]


@pytest.mark.lengthy
def test_a_range_too_thin_for_the_liquid_is_refused_with_advice_that_works(run):
    line = "clustermc-thermo fit-reference --z 2"
    density, T = re.findall(r"to ([\d.]+)", run(f"{line} --rho-max 0.05").err)
    for flags in f"--rho-max {density}", f"--rho-max 0.05 --T-min {T}":
        assert run(f"{line} {flags}").status == 0


@pytest.mark.parametrize(
    ("z", "T_min"),
    [
        pytest.param(2, 0.0463, marks=pytest.mark.lengthy),
        *(
            pytest.param(*each, marks=pytest.mark.slow)
            for each in [(2, 0.0465), (1, 0.049), (1, 0.0495)]
        ),
    ],
)
def test_a_range_may_start_just_above_Tc(z, T_min):
    fluid = thermo.ReferenceFluid(z, thermo.fit_reference(z, T_min=T_min).equations)
    state = fluid.state(T_min, rho := np.geomspace(1e-3, 0.5, 300))
    assert (state.compressibility > 0).all()
    assert state.ln_gamma == pytest.approx(
        thermo.ReferenceFluid(z).state(T_min, rho).ln_gamma, abs=0.015
    )


def test_states_of_format_version_2_open():
    fluid = clustermc.load_states(FIXTURES / "states_version_2.h5").of_fluid(1)
    assert fluid.planned == Outline(25, 0.0485, 0.25) and len(fluid.states.T) == 10


@pytest.mark.slow
@pytest.mark.parametrize(("z", "T", "rho"), [(4, 0.042, 0.12), (1, 0.055, 0.04)])
def test_a_cold_virial_pressure_is_the_one_that_the_energies_and_activities_imply(z, T, rho):
    """A parabola at contact gives 0.02 to 0.03 too much here."""
    run = clustermc.simulate(z, T, rho, 160, 1e-3, osmotic_atol=0.004, max_seconds=None)
    fitted = thermo.ReferenceFluid(z).state(T, rho).osmotic_coefficient
    assert run.osmotic_coefficient == pytest.approx(fitted, abs=0.013)
