"""Runs the compiled sampler over one series."""

import math

import numpy as np

from edge_agent import Floats, Ints, Progress

from .chain import Chain, Schedule, acceptance_rates, kernel_rng, new_parameters, new_tally
from .kernels import layout, sampler
from .options import DetectOptions
from .series import Series, informative_columns, prepare, set_phi

PHI_GRID = (0.02, 0.2, 0.4, 0.6, 0.75, 0.85, 0.92, 0.96, 0.99, 0.998)
TUNING_ROUNDS = 10
PROGRESS_STEPS = 40
GOOD_ACCEPTANCE = 0.4


def sample_series(y: Floats, options: DetectOptions, progress: Progress) -> Chain:
    if (options.prior_mean, options.prior_scatter, options.prior_dof) == (None, None, None):
        y = y[:, informative_columns(y)]
    samples = len(y)
    schedule = Schedule.of(options, max(40_000, samples))
    parameters, tally, rng = new_parameters(options), new_tally(), kernel_rng(options.seed)
    series = prepare(y, options, parameters)
    bounds = np.zeros(samples + 1, dtype=np.int64)
    blocks = _start(bounds, series, parameters, options.phi)
    if options.phi is None:
        parameters[layout.PHI_STEP] = math.sqrt(options.phi_variance or 100 / samples)

    cut_counts = np.zeros(samples, dtype=np.int64)
    traces = np.zeros((len(schedule.kept), layout.TRACES))
    kept, first = [], 0
    tuning = np.linspace(0, schedule.burn_in, TUNING_ROUNDS + 1).astype(int)
    sampling = np.linspace(schedule.burn_in, schedule.iterations, PROGRESS_STEPS + 1).astype(int)
    for last in np.union1d(tuning, sampling)[1:].tolist():
        blocks, drawn = sampler.run(
            first,
            last,
            schedule.burn_in,
            schedule.thin,
            rng,
            bounds,
            blocks,
            *series,
            parameters,
            tally,
            cut_counts,
            traces,
        )
        kept.append(drawn)
        if last <= schedule.burn_in:
            if options.phi_variance is None:
                rate = acceptance_rates(tally).get("phi", GOOD_ACCEPTANCE)
                parameters[layout.PHI_STEP] *= math.exp(2 * (rate - GOOD_ACCEPTANCE))
            tally[:] = 0
        first = last
        progress(last / schedule.iterations)

    names = ("phi", "sigma", "delta", "blocks", "log_likelihood")
    return Chain(
        np.concatenate(kept),
        cut_counts / (schedule.iterations - schedule.burn_in),
        dict(zip(names, traces.T, strict=True)),
        acceptance_rates(tally),
    )


def _start(bounds: Ints, series: Series, parameters: Floats, fixed_phi: float | None) -> int:
    """Set `bounds` and phi near their joint mode, and return the number of blocks."""

    def fit_at(phi: float) -> float:
        set_phi(parameters, phi)
        return sampler.log_likelihood(bounds, blocks, *series, parameters)

    phi, penalty = 0.3 if fixed_phi is None else fixed_phi, 2 * math.log(len(bounds))
    for _ in range(3):
        set_phi(parameters, phi)
        blocks = sampler.starting_order(bounds, penalty, *series, parameters)
        earlier, phi = phi, max(PHI_GRID, key=fit_at) if fixed_phi is None else fixed_phi
        if abs(phi - earlier) < 0.01:
            break
    set_phi(parameters, phi)
    return blocks
