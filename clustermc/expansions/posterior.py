"""The posterior of a rational fit to I, sampled with emcee.

The model is P(T)/Q(T), of degree 5 over 5, whose expansion matches the series through T^2. Its
eight free coefficients, in powers of T/T_max, have a broad normal prior, cut to the region where Q
has no zero in range. No such ratio fits data good to 1e-5, so a relative scatter proportional to T
is added to the errors and inferred too, with a prior flat in its logarithm.
"""

import math

import numpy as np
from numpy.polynomial import polynomial
from numpy.typing import ArrayLike

from clustermc.errors import InputError, NotConvergedError
from clustermc.support.arguments import check
from clustermc.support.numerics.arrays import Floats
from clustermc.tables.forms import Posterior

_DEGREE = 5
_TIED = 3  # Terms of the series.
_FREE = 2 * _DEGREE + 1 - _TIED
LEAST_POINTS = _FREE + 3
_LN_SCATTER_RANGE = (math.log(1e-8), 0.0)
_PRIOR_WIDTH = 30.0  # Times the largest tied term.
_WALKERS = 48
_FIRST_STEPS = 2000
_LEAST_CHAIN_LENGTH = 50  # In autocorrelation times.
_KEPT = 400


class _Model:
    """The fit in t = T / T_max. Parameters: Q's coefficients, P's free ones, ln scatter."""

    def __init__(self, series: Floats, T: Floats, I: Floats, I_error: Floats) -> None:
        self.scales = T.max() ** np.arange(_DEGREE + 1)
        lags = np.subtract.outer(np.arange(_TIED), np.arange(_TIED))
        self.tie = np.tril((series[:_TIED] * self.scales[:_TIED])[lags]).T
        self.prior_width = _PRIOR_WIDTH * np.abs(self.tie).max()
        self.powers = polynomial.polyvander(T / T.max(), _DEGREE).T
        self.I, self.variance = I, (I_error / I) ** 2
        # Q is positive on [0, 1] if its Bernstein coefficients of a high degree all are.
        self.to_bernstein = np.array(
            [[math.comb(j, k) / math.comb(256, k) for j in range(257)] for k in range(_DEGREE + 1)]
        )

    def polynomials(self, parameters: Floats) -> tuple[Floats, Floats]:
        Q = np.column_stack([np.ones(len(parameters)), parameters[:, :_DEGREE]])
        return np.hstack([Q[:, :_TIED] @ self.tie, parameters[:, _DEGREE:_FREE]]), Q

    def residuals(self, parameters: Floats) -> Floats:
        P, Q = self.polynomials(parameters)
        return (P @ self.powers) / (Q @ self.powers) / self.I - 1

    def ln_density(self, parameters: Floats) -> Floats:
        low, high = _LN_SCATTER_RANGE
        allowed = (self.polynomials(parameters)[1] @ self.to_bernstein > 0).all(axis=1)
        allowed &= (low < parameters[:, -1]) & (parameters[:, -1] < high)
        variance = self.variance + (np.exp(parameters[allowed, -1:]) * self.powers[1]) ** 2
        misfit = self.residuals(parameters[allowed]) ** 2 / variance + np.log(variance)
        result = np.full(len(parameters), -np.inf)
        prior = (parameters[allowed, :_FREE] / self.prior_width) ** 2
        result[allowed] = -(misfit.sum(axis=1) + prior.sum(axis=1)) / 2
        return result

    def start(self, rng: np.random.Generator) -> Floats:
        """Walkers near the best pole-free least-squares fit from several starts."""
        from scipy.optimize import least_squares

        def residuals(parameters: Floats) -> Floats:
            Q = self.polynomials(parameters[None])[1]
            barrier = np.minimum(Q @ self.to_bernstein[:, ::8] - 1e-3, 0)
            misfit = self.residuals(parameters[None])[0] / self.powers[1]
            return np.concatenate([misfit, 10 * barrier[0], 1e-3 * parameters / self.prior_width])

        fits = [least_squares(residuals, rng.normal(0, 0.3, _FREE)) for _ in range(8)]
        for best in sorted(fits, key=lambda fit: fit.cost):
            scatter = max(math.sqrt(2 * best.cost / len(self.I)), 1e-7)
            spread = 0.1 * scatter * np.linalg.pinv(best.jac)
            draws = best.x + rng.normal(size=(20 * _WALKERS, len(best.fun))) @ spread.T
            draws = np.column_stack([draws, rng.normal(math.log(scatter), 0.05, len(draws))])
            draws = draws[np.isfinite(self.ln_density(draws))]
            if len(draws) >= _WALKERS:
                return draws[:_WALKERS]
        raise NotConvergedError("no rational fit without a pole in range was found")


def rational_posterior(
    series: ArrayLike,
    T: ArrayLike,
    I: ArrayLike,
    I_error: ArrayLike,
    seed: int = 0,
    max_steps: int = 100_000,
) -> Posterior:
    """Sample until the chain is 50 autocorrelation times long after discarding its first half.

    Raises:
        NotConvergedError: `max_steps` were not enough.
    """
    from clustermc.support.numerics.walkers import seeded_sampler

    (series,) = check.columns(series=series)
    (T, I, I_error) = check.columns(T=T, I=I, I_error=I_error)
    if len(series) < _TIED or len(T) < LEAST_POINTS:
        raise InputError(
            f"a posterior needs the series to order {_TIED - 1} and {LEAST_POINTS} finite points"
        )
    model, rng = _Model(series, T, I, I_error), np.random.default_rng(check.whole("seed", seed, 0))
    state = model.start(rng)
    sampler = seeded_sampler(model.ln_density, state.shape, rng)
    max_steps = check.whole("max_steps", max_steps, 10)
    while sampler.iteration < max_steps:
        more = min(max(_FIRST_STEPS, sampler.iteration // 2), max_steps - sampler.iteration)
        state = sampler.run_mcmc(state, more, skip_initial_state_check=True)
        half = sampler.iteration // 2
        tau = float(sampler.get_autocorr_time(discard=half, tol=0).max())
        if half >= _LEAST_CHAIN_LENGTH * tau:
            draws = rng.choice(sampler.get_chain(discard=half, flat=True), _KEPT, replace=False)
            P, Q = model.polynomials(draws)
            P, Q, scatter = P / model.scales, Q / model.scales, np.exp(draws[:, -1])
            return Posterior(P, Q, scatter, float(T.max()), tau, sampler.iteration)
    raise NotConvergedError(
        f"after {max_steps} steps the autocorrelation time is {tau:.0f}: raise max_steps"
    )
