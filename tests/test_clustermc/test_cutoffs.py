import math

import numpy as np
import pytest
from support import INDEPENDENT, label

from clustermc import NoCutoffError, association_constant, cutoff_study, optimal_cutoff


@pytest.mark.parametrize("row", INDEPENDENT["cutoffs"], ids=label)
def test_cutoffs_match_the_independent_values(row):
    RT = optimal_cutoff(row["m"], row["z"], row["T"]) * row["T"]
    assert RT == pytest.approx(row["RT"], rel=1e-5 if row["m"] <= 2 else 2e-3)


@pytest.mark.parametrize(("m", "z"), [(1, 1), (2, 2), (2, 4), (3, 3), (3, 4), (4, 4), (5, 6)])
def test_the_low_temperature_limit(m, z):
    RT = optimal_cutoff(m, z, 0.002) * 0.002
    assert RT == pytest.approx((z - m + 1) / (2 * z), rel=3e-3)


def test_the_cutoff_is_where_differences_of_K_are_least():
    R = optimal_cutoff(2, 3, 0.08)
    K = np.exp([association_constant(2, 3, 0.08, R + 0.01 * n).ln_K for n in (-3, -1, 1, 3)])
    assert np.diff(K).argmin() == 1


@pytest.mark.parametrize(
    ("m", "below", "above"), [(1, 0.49, 0.5), (2, 0.12, 0.15), (3, 0.09, 0.10), (4, 0.07, 0.08)]
)
def test_the_minimum_ends_and_the_error_names_the_other_rules(m, below, above):
    assert optimal_cutoff(m, m, below) > 1
    with pytest.raises(NoCutoffError, match=r"no interior minimum.*fixed radius.*c/T.*bjerrum"):
        optimal_cutoff(m, m, above)


def sample_the_shells(monkeypatch):
    monkeypatch.setattr("clustermc.cutoffs.shell.suits_legendre", lambda *_: False)


def test_the_uncertainty_matches_the_scatter_over_seeds(monkeypatch):
    sample_the_shells(monkeypatch)
    runs = [association_constant(4, 4, 0.05, rtol=1e-2, seed=seed) for seed in range(60)]
    stated = math.sqrt(np.mean([K.R_error**2 for K in runs]))
    assert 0.5 < np.std([K.R for K in runs]) / stated < 1.4


@pytest.mark.parametrize(("m", "T", "rtol"), [(3, 0.08, 1e-4), (4, 0.06, 5e-4)])
def test_the_cutoff_by_quadrature_matches_the_sampled_one(monkeypatch, m, T, rtol):
    exact = association_constant(m, m, T, rtol=rtol)
    sample_the_shells(monkeypatch)
    sampled = association_constant(m, m, T, rtol=rtol)
    assert exact.R_error < sampled.R_error / 4 and abs(exact.R - sampled.R) < 4 * sampled.R_error


def test_the_sensitivity_is_that_of_the_integrals():
    study = cutoff_study(2, 2, 0.05)
    inner, middle, outer = (
        association_constant(2, 2, 0.05, f * study.R).ln_K for f in (0.8, 1, 1.2)
    )
    assert study.K_change_inward == pytest.approx(math.expm1(inner - middle))
    assert study.K_change_outward == pytest.approx(math.expm1(outer - middle))


def test_a_cold_pentamers_cutoff_by_quadrature_matches_the_sampled_one(monkeypatch):
    exact = cutoff_study(4, 4, 0.005)
    monkeypatch.setattr("clustermc.cutoffs.shell._COLDEST_FAR_OUT", 1)
    sampled = cutoff_study(4, 4, 0.005)
    assert 0 < abs(exact.R - sampled.R) < 4 * sampled.R_error and exact.R_error < sampled.R_error
