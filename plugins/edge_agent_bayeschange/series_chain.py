"""Runs the compiled sampler over one series, from each of its modes."""

import math

import numpy as np

from edge_agent import Floats, Progress

from .chain import (
    SHORT_BLOCK,
    Chain,
    Schedule,
    acceptance_rates,
    kernel_rng,
    new_parameters,
    new_tally,
    share_of,
)
from .kernels import layout, sampler
from .modes import Mode, find_modes
from .options import DetectOptions
from .series import FEWEST_STEPS, Samples, informative_columns

TUNING_ROUNDS = 10
PROGRESS_STEPS = 20
GOOD_ACCEPTANCE = 0.4
EVEN_BONUS = 1.0


def sample_series(y: Floats, options: DetectOptions, progress: Progress) -> list[Chain]:
    if (options.prior_mean, options.prior_scatter, options.prior_dof) == (None, None, None):
        y = y[:, informative_columns(y)]
    progress(0.0)
    samples = Samples(y, options)
    schedules = Schedule.of(options, max(40_000, len(y))).shared(options.chains)
    modes = find_modes(samples, options, progress)
    return [
        _run(samples, mode, options, schedule, number, share_of(progress, number, len(schedules)))
        for number, (mode, schedule) in enumerate(zip(modes, schedules, strict=False))
    ]


def _block_bonus(samples: Samples, mode: Mode) -> float:
    """What each block adds to the log prior, so that the chain can stay at a mode of many blocks.

    Pitman-Yor wants blocks of very unequal sizes, and would thin out many that are alike.
    """
    blocks = len(mode.bounds) - 1
    if blocks < FEWEST_STEPS:
        return 0.0
    return EVEN_BONUS + 2 * math.log1p(SHORT_BLOCK * blocks / len(samples))


def _run(
    samples: Samples,
    mode: Mode,
    options: DetectOptions,
    schedule: Schedule,
    number: int,
    progress: Progress,
) -> Chain:
    parameters, tally, rng = new_parameters(options), new_tally(), kernel_rng(options.seed, number)
    series = samples.prepare(mode.belief, parameters)
    bounds, blocks = np.zeros(len(samples) + 1, dtype=np.int64), len(mode.bounds) - 1
    bounds[: blocks + 1] = mode.bounds
    bonus = 0.0 if options.sets_a_prior else _block_bonus(samples, mode)
    series = series._replace(by_size=series.by_size + bonus)
    if options.phi is None:
        parameters[layout.PHI_STEP] = math.sqrt(options.phi_variance or 100 / len(samples))

    cut_counts = np.zeros(len(samples), dtype=np.int64)
    traces = np.zeros((len(schedule.kept), layout.TRACES))
    kept, first = [], 0
    tuning = np.linspace(0, schedule.burn_in, TUNING_ROUNDS + 1).astype(int)
    sampling = np.linspace(schedule.burn_in, schedule.iterations, PROGRESS_STEPS + 1).astype(int)
    for last in sorted({*tuning.tolist(), *sampling.tolist()})[1:]:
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

    traces[:, layout.LOG_LIKELIHOOD] -= bonus * traces[:, layout.BLOCKS]
    names = ("phi", "sigma", "delta", "blocks", "log_likelihood")
    return Chain(
        np.concatenate(kept),
        cut_counts / (schedule.iterations - schedule.burn_in),
        dict(zip(names, traces.T, strict=True)),
        acceptance_rates(tally),
        mode.log_evidence,
    )
