"""One step of the run-length recursion, for all runs at once.

The newest `min_runs` runs sit in the first columns, at their start modulo `min_runs`. Older ones
follow in no order. So a step moves one column, and every loop below runs over contiguous memory.
"""

import math

import numpy as np

from .layout import (
    CHANNELS,
    COUNT,
    COVARIATE_SHRINK,
    DENSITY,
    FACTOR,
    GAIN,
    HAZARD,
    KEEP,
    LOG_DET,
    LOG_HAZARD,
    LOG_NO_HAZARD,
    LOG_WEIGHT,
    MIN_RUNS,
    PRIOR_DOF,
    PROBABILITY,
    RESIDUAL,
    RUN_COVARIATES,
    RUN_THRESHOLD,
    SHRINK,
    START,
)
from .vector_math import exp_to_one, largest, sum_of, take_logs


def log_t_constant(dof: float, channels: int) -> float:
    ratio = math.lgamma((dof + 1) / 2) - math.lgamma((dof - channels + 1) / 2)
    return ratio - channels / 2 * math.log(math.pi)


def spread_sample(
    runs: np.ndarray, size: int, work: np.ndarray, sample: np.ndarray, settings: np.ndarray
) -> None:
    """Give each run its copy of (x, y), with run covariates measured from its own start."""
    width = len(work) - RESIDUAL
    covariates = width - int(settings[CHANNELS])
    for i in range(width):
        residual, value = work[RESIDUAL + i], sample[i]
        if covariates - int(settings[RUN_COVARIATES]) <= i < covariates:
            origin, count = runs[len(runs) - covariates + i], runs[COUNT]
            for r in range(size):
                so_far = origin[r]
                origin[r] = value if count[r] == 0 else so_far
                residual[r] = value - origin[r]
        else:
            for r in range(size):
                residual[r] = value


def update_factors(runs: np.ndarray, size: int, work: np.ndarray, covariates: int) -> None:
    """Add the sample to each run's factor by Givens rotations without square roots.

    This is the update of B, P and V in one, and stays positive definite for ever. It leaves
    1/g in COVARIATE_SHRINK and 1/(g + e'V^-1 e) in SHRINK.
    """
    width = len(work) - RESIDUAL
    shrink, keep, gain = work[SHRINK], work[KEEP], work[GAIN]
    for r in range(size):
        shrink[r] = 1.0
    row = FACTOR
    for j in range(width):
        if j == covariates:
            copy_row(work[COVARIATE_SHRINK], shrink, size)
        diagonal, pivot = runs[row], work[RESIDUAL + j]
        for r in range(size):
            weighted = shrink[r] * pivot[r]
            grown = diagonal[r] + weighted * pivot[r]
            inverse = 1.0 / grown
            keep[r] = diagonal[r] * inverse
            gain[r] = weighted * inverse
            shrink[r] *= keep[r]
            diagonal[r] = grown
        for i in range(j + 1, width):
            lower, residual = runs[row + i - j], work[RESIDUAL + i]
            for r in range(size):
                before, rest = lower[r], residual[r]
                lower[r] = keep[r] * before + gain[r] * rest
                residual[r] = rest - pivot[r] * before
        row += width - j


def copy_row(target: np.ndarray, source: np.ndarray, size: int) -> None:
    for r in range(size):
        target[r] = source[r]


def weigh(
    runs: np.ndarray, size: int, work: np.ndarray, constants: np.ndarray, settings: np.ndarray
) -> None:
    """Multiply each run's weight by its predictive density, a multivariate t."""
    channels, prior_dof = int(settings[CHANNELS]), settings[PRIOR_DOF]
    log_weight, count, log_det = runs[LOG_WEIGHT], runs[COUNT], runs[LOG_DET]
    density, shrink, covariate_shrink = work[DENSITY], work[SHRINK], work[COVARIATE_SHRINK]
    for r in range(size):
        if count[r] < len(constants):
            density[r] = constants[int(count[r])]
        else:
            density[r] = log_t_constant(prior_dof + count[r], channels)
    take_logs(shrink, work[KEEP], size)
    take_logs(covariate_shrink, work[KEEP], size)
    for r in range(size):
        # From the logs of 1/g and 1/(g + q) to that of 1 + q/g.
        growth = covariate_shrink[r] - shrink[r]
        count[r] += 1.0
        spread = log_det[r] - channels * covariate_shrink[r] + (prior_dof + count[r]) * growth
        log_weight[r] += density[r] - 0.5 * spread
        log_det[r] += growth


def normalise(runs: np.ndarray, size: int, settings: np.ndarray) -> float:
    """Scale the weights to sum to 1 - hazard, and return the log of what they summed to."""
    log_weight, probability = runs[LOG_WEIGHT], runs[PROBABILITY]
    top: float = largest(log_weight, size)
    for r in range(size):
        probability[r] = exp_to_one(log_weight[r] - top)
    total: float = sum_of(probability, 0, size)
    log_total = top + math.log(total)
    scale, shift = (1.0 - settings[HAZARD]) / total, settings[LOG_NO_HAZARD] - log_total
    for r in range(size):
        probability[r] *= scale
        log_weight[r] += shift
    return log_total


def move_run(runs: np.ndarray, target: int, source: int) -> None:
    for row in range(len(runs)):
        runs[row, target] = runs[row, source]


def open_run(
    runs: np.ndarray, size: int, start: int, prior: np.ndarray, settings: np.ndarray
) -> int:
    """Drop the old runs that are too unlikely, add an empty one, and return the new size."""
    min_runs, threshold = int(settings[MIN_RUNS]), settings[RUN_THRESHOLD]
    for r in range(size - 1, min_runs - 1, -1):
        if runs[PROBABILITY, r] <= threshold:
            size -= 1
            move_run(runs, r, size)
    column = start % min_runs
    if start >= min_runs and runs[PROBABILITY, column] > threshold:
        move_run(runs, size, column)
        size += 1
    for row in range(len(runs)):
        runs[row, column] = prior[row]
    runs[LOG_WEIGHT, column] = settings[LOG_HAZARD]
    runs[PROBABILITY, column] = settings[HAZARD]
    runs[START, column] = start
    return size
