"""The integral equation: against exact results, simulations and the reference equation."""

import json
import math
import shutil
import subprocess
import tracemalloc

import numpy as np
import pytest
from support import ROOT, modules_loaded_by

import thermo
from clustermc.laboratory.units import MOLAR, bjerrum_angstrom
from thermo import Electrolyte, IntegralEquation
from thermo.hnc.thermodynamics import solve

pytestmark = pytest.mark.filterwarnings("ignore::thermo.RangeWarning")

REFERENCE = ROOT / "tests" / "reference"
CASES = json.loads((REFERENCE / "mixtures.json").read_text())["cases"]
BJERRUM = bjerrum_angstrom(298.15, 78.38)
BRINE = Electrolyte((1, 2, -1), (4.4, 7, 3.6), names=("Na", "Ca", "Cl"))
AMOUNTS = np.array([0.15, 0.05, 0.25])


def kappa(fluid, molarity):
    return np.sqrt(4 * math.pi * BJERRUM * MOLAR * (molarity @ fluid.charges**2))


@pytest.mark.parametrize("case", CASES, ids=lambda case: str(case["charges"]))
def test_single_ions_salts_and_the_energy_meet_a_simulation(case):
    fluid = Electrolyte(case["charges"], case["diameters_angstrom"], 298.15, 78.38)
    state, q = fluid.state(case["molarity"]), np.array(case["charges"])
    miss, error = state.ln_gamma - case["ln_gamma"], np.array(case["ln_gamma_error"])
    assert np.all(np.abs(miss) < 0.005 * q**2 + 2 * error)
    for cation in range(len(q) - 1):
        shares = np.array([-q[-1], q[cation]]) / (q[cation] - q[-1])
        true = shares @ np.array(case["ln_gamma"])[[cation, -1]]
        assert state.mean_ln_gamma(cation, -1) == pytest.approx(true, abs=0.016)
    assert state.energy == pytest.approx(case["energy"], rel=0.007)
    assert state.in_range


def test_soft_ions_meet_a_simulation():
    rho, true, _ = np.loadtxt(REFERENCE / "wca.csv", delimiter=",", skiprows=3).T
    fluid = Electrolyte((1, -1), [sigma := BJERRUM / 2] * 2, cores="wca")
    state = fluid.state(np.outer(rho / sigma**3 / MOLAR, [1, 1]))
    assert state.mean_ln_gamma(0, 1) == pytest.approx(true, abs=0.007)


def test_the_limiting_law_holds_for_each_ion_and_for_the_decay():
    state = BRINE.state(molarity := 1e-9 * AMOUNTS)
    inverse = kappa(state, molarity)
    assert state.ln_gamma == pytest.approx(-BJERRUM * inverse * state.charges**2 / 2, rel=1e-3)
    assert state.energy == pytest.approx(-(inverse**3) / (8 * math.pi * MOLAR * 0.45e-9), rel=1e-3)
    assert state.osmotic_coefficient - 1 == pytest.approx(state.energy / 3, rel=1e-3)
    assert state.decay_length_angstrom == pytest.approx(1 / inverse, rel=1e-4)


def test_pure_solvent_is_ideal():
    state = BRINE.state((0, 0, 0))
    assert state.ln_gamma == pytest.approx(0, abs=1e-12) and state.osmotic_coefficient == 1
    assert state.decay_length_angstrom == math.inf and state.solvent_activity == 1


def test_without_charges_it_is_carnahan_and_starlings_fluid():
    eta = np.array([0.001, 0.1, 0.3, 0.44])
    state = Electrolyte([0], [4]).state((eta / (math.pi / 6 * 64 * MOLAR))[:, None])
    assert state.ln_gamma[:, 0] == pytest.approx(eta * (8 - 9 * eta + 3 * eta**2) / (1 - eta) ** 3)
    assert state.osmotic_coefficient == pytest.approx((1 + eta + eta**2 - eta**3) / (1 - eta) ** 3)


def test_a_tiny_neutral_trace_sees_only_the_free_volume():
    state = Electrolyte((0, 0), (5, 0.1)).state((5, 0))
    assert state.ln_gamma[1] == pytest.approx(
        -math.log1p(-state.packing_fraction * 1.02**3), rel=2e-3
    )


@pytest.mark.parametrize("scale", [1e-3, 1, 6])
def test_the_sum_rules_of_stillinger_and_lovett_hold_in_r_and_in_k(scale):
    state = BRINE.state(molarity := scale * AMOUNTS)
    q, r, rho, inverse = state.charges, state.r_angstrom, molarity * MOLAR, kappa(state, molarity)
    cloud = 4 * math.pi * r**2 * np.einsum("j,ijr->ir", q * rho, state.g - 1)
    assert np.trapezoid(cloud, r) == pytest.approx(-q, rel=1e-3)
    second = (q * rho) @ np.trapezoid(cloud * r**2, r) / (rho @ q**2)
    assert second == pytest.approx(-6 / inverse**2, rel=5e-3)
    weights, k = q * np.sqrt(rho / (rho @ q**2)), state.k_per_angstrom[0]
    assert weights @ state.S[..., 0] @ weights == pytest.approx((k / inverse) ** 2, rel=5e-3)


def test_gibbs_and_duhem_and_maxwell_hold_on_both_scales():
    options = {"molar_volumes": (-1, -18, 18)}
    fluid, steps = (
        Electrolyte((1, 2, -1), (4.4, 7, 3.6), **options),
        1e-3 * np.array([[1, 0, 1], [0, 1, 2]]),
    )
    for scale in "molarity", "molality":
        amounts = 4 * AMOUNTS + np.array([steps, -steps])
        state = fluid.state(**{scale: amounts})
        change = state.ln_gamma[0] - state.ln_gamma[1]
        pressure = (state.osmotic_coefficient - 1) * amounts.sum(axis=-1)
        assert change @ (4 * AMOUNTS) == pytest.approx(pressure[0] - pressure[1], rel=2e-4)
        assert change[0] @ steps[1] == pytest.approx(change[1] @ steps[0], rel=2e-4)


def test_the_energy_is_the_slope_of_the_free_energy_in_the_coupling():
    state = Electrolyte((1, 2, -1), (4.4, 7, 3.6), dielectric=70 * np.exp([-1e-3, 0, 1e-3])).state(
        AMOUNTS
    )
    free = state.ln_gamma @ AMOUNTS / AMOUNTS.sum() - state.osmotic_coefficient
    assert (free[0] - free[2]) / 2e-3 == pytest.approx(state.energy[1], rel=1e-4)


def test_a_kind_may_be_split_in_two_or_be_a_trace():
    whole = BRINE.state(AMOUNTS)
    split = Electrolyte((1, 1, 2, -1), (4.4, 4.4, 7, 3.6))
    for part in 0.05, 0:
        state = split.state((part, 0.15 - part, 0.05, 0.25))
        assert state.ln_gamma == pytest.approx(whole.ln_gamma[[0, 0, 1, 2]], abs=1e-7)
        assert state.g[0, 3] == pytest.approx(whole.g[0, 2], abs=1e-6)
        assert state.decay_length_angstrom == pytest.approx(whole.decay_length_angstrom, rel=1e-5)


def test_named_amounts_are_read_by_their_names():
    state = BRINE.state({"Cl": [0.25, 0.3], "Na": [0.15, 0.2], "Ca": 0.05})
    assert state.molarity[0] == pytest.approx(AMOUNTS)


def test_an_array_gives_what_single_states_do():
    amounts = np.array([[3, 1e-8], [0.1, 1]])[..., None] * AMOUNTS
    states = BRINE.state(amounts)
    for place in np.ndindex(2, 2):
        one = BRINE.state(amounts[place])
        assert states.ln_gamma[place] == pytest.approx(one.ln_gamma, abs=2e-5)
        assert states.decay_length_angstrom[place] == pytest.approx(
            one.decay_length_angstrom, rel=1e-3
        )
    assert states.g.shape == (2, 2, 3, 3, len(states.r_angstrom))


@pytest.mark.parametrize(("molarity", "oscillates"), [(0.3, False), (2.5, True)])
def test_the_decay_is_that_of_the_charge_around_an_ion(molarity, oscillates):
    state = Electrolyte((1, -1), (4.25, 4.25)).state((molarity, molarity))
    on = (state.r_angstrom > 12) & (state.r_angstrom < 24)
    r, length = state.r_angstrom[on], state.decay_length_angstrom
    cloud = r * (state.g[0, 1] - state.g[0, 0])[on] * np.exp(r / length)
    phase = 2 * math.pi * r / state.wavelength_angstrom
    waves = np.column_stack([np.cos(phase), np.sin(phase)])
    fitted = waves @ np.linalg.lstsq(waves, cloud, rcond=None)[0]
    assert np.abs(cloud - fitted).max() < 0.03 * np.abs(cloud).max()
    assert np.isfinite(state.wavelength_angstrom) == oscillates


@pytest.mark.parametrize("z", [1, 2, 3, 4])
def test_in_range_it_meets_the_reference_equation(z):
    source, true = IntegralEquation(z), thermo.ReferenceFluid(z)
    densities = np.append(np.geomspace(1e-6, 0.1, 16), np.linspace(0.15, 0.49, 8))
    for T in 0.112, 0.125, 0.14, 0.155, 0.167, 0.18, 0.195, 0.25, 0.6, 3:
        rho = densities[(densities > 0.02) | (T > 0.16)]  # Below that it may have no solution.
        state, wanted = source.state(T, rho), true.state(T, rho)
        good = state.in_range
        assert good.any() and good[rho <= 0.1].all() | (T < 0.167)
        assert np.abs(state.ln_gamma - wanted.ln_gamma)[good].max() < 0.02
        assert np.abs(state.osmotic_coefficient - wanted.osmotic_coefficient)[good].max() < (
            0.025 if T > 0.16 else 0.028
        )
    assert not source.state(0.1, 0.1).in_range and not source.state(0.6, 0.55).in_range


def test_a_state_shares_no_array_with_its_fluid():
    state = BRINE.state(given := AMOUNTS.copy())
    expected = state.ln_gamma.copy()
    for each in state.charges, state.molarity, state.ln_gamma:
        each[:] = 7
    assert (BRINE.state(given).ln_gamma == expected).all()


def test_a_colloid_is_not_sent_to_speciate(run):
    done = run(
        "clustermc-thermo mixture --ion C:+30:20 --ion X:-1:4 --molarity 1e-5,3e-4 --dielectric 20"
    )
    assert done.refuses("no solution") and "speciate" not in done.err


def test_in_range_it_meets_simulations_of_unequal_ions():
    rows = np.loadtxt(REFERENCE / "unequal_ions.csv", delimiter=",", skiprows=2)
    states = [IntegralEquation(z, ratio).state(T, rho) for z, ratio, T, rho in rows[:, :4]]
    good = np.array([each.in_range for each in states])
    miss = np.abs([each.ln_gamma for each in states] - rows[:, 5])
    assert good.sum() > 100 and miss[good].max() < 0.02 < miss[~good].max()


@pytest.mark.parametrize(
    ("z", "diameters"),
    [(1, (2, 3.6)), (2, (6, 3.6)), (2, (4, 4)), (3, (8, 3.6)), (3, (4.25, 4.25))],
)
def test_salts_in_water_are_in_range_to_a_packing_of_a_quarter(z, diameters):
    unit = math.pi / 6 * MOLAR * (diameters[0] ** 3 + z * diameters[1] ** 3)
    state = Electrolyte((z, -1), diameters).state(
        np.outer(np.geomspace(1e-8, 0.25, 12) / unit, [1, z])
    )
    assert state.in_range.all() and 0 < state.numerical_error.max() < 0.002


def test_the_numerical_error_is_the_miss_of_a_far_finer_grid():
    state = BRINE.state(18 * AMOUNTS)
    rows = np.array([[4.4, 7, 3.6]]), 18 * AMOUNTS[None] * MOLAR, np.array([BJERRUM])
    miss = np.abs(solve(state.charges, *rows, 3).excess.ln_gamma - state.ln_gamma).max()
    assert state.numerical_error == pytest.approx(miss, rel=0.5)


def test_twelve_kinds_need_little_memory():
    fluid = Electrolyte([1, -1, 2, -1, 0, -2] * 2, np.linspace(4, 8, 12))
    tracemalloc.start()
    state = fluid.state([1e-7] * 12, balance=0)
    assert state.g.shape[:2] == state.S.shape[:2] == (12, 12) and state.numerical_error < 1e-5
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 2e8


def test_the_source_inverts_its_activity_and_has_one_phase():
    source = IntegralEquation(2, size_ratio=2)
    state = source.state(0.3, [1e-6, 0.01, 0.5])
    assert source.state(0.3, ln_activity=state.ln_activity).rho == pytest.approx(
        state.rho, rel=1e-5
    )
    for question in source.critical_point, lambda: source.coexistence(0.04):
        with pytest.raises(thermo.NoCriticalPointError):
            question()
    for T, rho in (0.1, 1e-3), (0.05, 1e-2):
        with pytest.raises(thermo.NoSolutionError, match=r"gas of clusters.*reference"):
            IntegralEquation(1).state(T, rho)


def test_towards_the_border_of_its_solutions_more_coupling_binds_more():
    energies = []
    with pytest.raises(thermo.NoSolutionError):
        for T in np.arange(0.16, 0.1, -0.003):
            energies.append(IntegralEquation(2).state(T, 1e-3).energy * T)
    assert len(energies) > 4 and np.all(np.diff(energies) < 0)


@pytest.mark.filterwarnings("ignore::thermo.RangeWarning")
@pytest.mark.parametrize(("z", "rho", "attraction"), [(2, 1.5901e-3, 6.9), (3, 1.5472e-3, 6.5)])
def test_near_that_border_no_state_leaps_to_another_solution(z, rho, attraction):
    T = 1 / (attraction + np.linspace(-0.2, 0.04, 13))
    assert np.abs(np.diff(IntegralEquation(z).state(T, rho).ln_gamma, 2)).max() < 5e-4


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: BRINE.state((0.15, 0.05, 0.2)), r"net charge of \+0.05 mol/L.*balance to Cl"),
        (lambda: BRINE.state((0.1, 0.05, 0), balance="Na"), "other sign"),
        (lambda: BRINE.state(AMOUNTS, balance="K"), "no ion is called 'K'"),
        (lambda: BRINE.state(40 * AMOUNTS), r"packing fraction of 0.52.*0\.45"),
        (lambda: BRINE.state((0.1, 0.1)), "needs 3 concentrations"),
        (lambda: BRINE.state((0.1, -0.1, -0.1)), "negative"),
        (lambda: BRINE.state((0.1, math.nan, 0.1)), "molarity"),
        (lambda: BRINE.state(molality=AMOUNTS, solution_density=1020), "kg/L"),
        (lambda: BRINE.state(AMOUNTS).mean_ln_gamma("Na", "Ca"), "no neutral salt"),
        (lambda: Electrolyte((1, -1), (4, 4, 4)), "one length"),
        (lambda: Electrolyte((1, -1), (4, 0)), "diameter"),
        (lambda: Electrolyte([0] * 13, [4] * 13), "12 kinds"),
        (lambda: Electrolyte((1, -1), (4, 4), names=("X", "X")), "different names"),
        (lambda: Electrolyte((1, -1), (4, 4), dielectric=30).state(molality=(1, 1)), "density"),
    ],
)
def test_bad_input_is_refused_with_its_cause(call, cause):
    with pytest.raises(thermo.InputError, match=cause):
        call()


def test_it_solves_without_numba():
    code = "import thermo; print(thermo.Electrolyte((1, -1), (4, 4)).state((0.1, 0.1)))"
    assert "numba" not in modules_loaded_by(code)


def widom_in_faunus(counts, box, step, folder):
    """Each ion's ln gamma. Its seed is fixed, so another length of the moves gives another run."""
    atoms = zip(counts, BRINE.ions.charges, (4.4, 7, 3.6), strict=True)
    kinds = [(name + end, name) for name in counts for end in ("", "_ghost")]
    coulomb = {"type": "fanourgakis", "epsr": 78.38, "cutoff": box / 2}
    setup = {
        "temperature": 298.15,
        "random": {"seed": "default"},
        "geometry": {"type": "cuboid", "length": box},
        "mcloop": {"macro": 10, "micro": 600},
        "atomlist": [{name: {"q": q, "sigma": d, "dp": step}} for name, q, d in atoms],
        "moleculelist": [{kind: {"atoms": [atom], "atomic": True}} for kind, atom in kinds],
        "insertmolecules": [
            {kind: {"N": counts.get(kind, 1), "inactive": kind != atom}} for kind, atom in kinds
        ],
        "energy": [{"nonbonded": {"default": [{"hardsphere": {}}, {"coulomb": coulomb}]}}],
        "moves": [{"transrot": {"molecule": name, "repeat": n}} for name, n in counts.items()],
        "analysis": [
            {"widom": {"molecule": f"{name}_ghost", "ninsert": 100, "nstep": 1, "nskip": 300}}
            for name in counts
        ],
    }
    (folder / "in.json").write_text(json.dumps(setup))
    subprocess.run(["faunus", "-q", "--nobar", "-i", "in.json"], cwd=folder, check=True)
    results = json.loads((folder / "out.json").read_text())["analysis"]
    return [each["widom"]["\u03bc/kT"]["excess"] for each in results]


def cutoff_shift(box, inverse_length):
    """What the box and the damped potential add to a unit charge's ln gamma, in linear theory."""
    x, weights = np.polynomial.legendre.leggauss(400)
    x, cutoff, n = (x + 1) / 2, box / 2, np.arange(-40, 41) ** 2
    squares, counts = np.unique(n + n[:, None] + n[:, None, None], return_counts=True)
    on = (squares > 0) & (squares <= 1600)
    k, damping = (
        2 * np.pi / box * np.sqrt(squares[on]),
        (1 - x) ** 4 * (1 + 2.25 * x + 3 * x**2 + 2.5 * x**3),
    )
    u = np.sin(np.outer(k, x) * cutoff) @ (weights * damping) * cutoff / 2 / k
    screened = 4 * np.pi * (counts[on] @ (u**2 / (u + inverse_length**-2))) / box**3
    beyond = 2 / np.pi * inverse_length * np.arctan(inverse_length / k.max())
    return BJERRUM / 2 * (inverse_length - screened - beyond - 1.75 / cutoff)


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("faunus"), reason="it needs Faunus, from conda-forge")
def test_single_ions_meet_widoms_insertion_in_faunus(tmp_path):
    """The allowance is the equation's own miss against our simulation, and Faunus's error."""
    counts, state = {"Na": 120, "Ca": 40, "Cl": 200}, BRINE.state(AMOUNTS)
    box = (counts["Na"] / AMOUNTS[0] / MOLAR) ** (1 / 3)
    runs = [widom_in_faunus(counts, box, step, tmp_path) for step in range(28, 32)]
    error = np.std(runs, axis=0, ddof=1) / len(runs) ** 0.5
    miss = (
        np.mean(runs, axis=0)
        - cutoff_shift(box, kappa(state, AMOUNTS)) * state.charges**2
        - state.ln_gamma
    )
    assert np.all(np.abs(miss) < 0.005 * state.charges**2 + 2 * error), miss
