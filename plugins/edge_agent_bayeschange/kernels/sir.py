"""The SIR model's likelihood for many parameter sets at once, and its best fit to one order.

A column of `points` is log I0 and then the log infection rate of each block.
"""

# vectorised
# pythran export log_likelihoods(float64[:,:] order(C), int64[], float64[], float)
# pythran export fit(float64[], int64[], float64[], float, float64[])

import math

import numpy as np

STEPS_PER_DAY = 10
LOG_LARGEST_RATE = 2.0
SMALLEST_SHARE = 1e-70
NEAR = 0.04
NUDGE = 1e-6
MOST_FIT_STEPS = 60
LONGEST_FIT_STEP = 1.0

# The prior: a normal law for log I0 and a gamma law for each rate.
I0_LOG_MEDIAN = 0
I0_LOG_SD = 1
RATE_SHAPE = 2
RATE_RATE = 3


def daily_shares(points: np.ndarray, bounds: np.ndarray, recovery: float) -> np.ndarray:
    """(days, columns): the share of all infections that falls on each day, by Euler steps."""
    lanes, days = points.shape[1], int(bounds[len(bounds) - 1])
    shares, total = np.zeros((days, lanes)), np.zeros(lanes)
    susceptible, infected = np.ones(lanes), np.exp(np.minimum(points[0], 0.0))
    staying = 1.0 - recovery / STEPS_PER_DAY
    for block in range(len(bounds) - 1):
        rate = np.exp(np.minimum(points[1 + block], LOG_LARGEST_RATE)) / STEPS_PER_DAY
        for day in range(bounds[block], bounds[block + 1]):
            today = shares[day]
            for m in range(lanes):
                s: float = susceptible[m]
                i: float = infected[m]
                cases: float = 0.0
                for _ in range(STEPS_PER_DAY):
                    fresh: float = rate[m] * s * i
                    s -= fresh
                    i = i * staying + fresh
                    cases += fresh
                susceptible[m] = s
                infected[m] = i
                today[m] = cases
                total[m] += cases
    for m in range(lanes):
        total[m] = 1.0 / (total[m] + 1e-300)
    for day in range(days):
        today = shares[day]
        for m in range(lanes):
            today[m] = abs(today[m]) * total[m] + SMALLEST_SHARE
    return shares


def log_likelihoods(
    points: np.ndarray, bounds: np.ndarray, counts: np.ndarray, recovery: float
) -> np.ndarray:
    shares = daily_shares(points, bounds, recovery)
    result, gaps = np.zeros(points.shape[1]), np.zeros(points.shape[1])
    for day in range(len(counts)):
        if counts[day]:
            add_logs(result, counts[day], shares[day], gaps)
    return result


def add_logs(totals: np.ndarray, weight: float, values: np.ndarray, gaps: np.ndarray) -> None:
    """Add weight * log(value) to each total. Most values are near the first, and for those
    log(a / b) = 2 atanh((a - b) / (a + b)) is a short series that vectorises."""
    first: float = values[0]
    log_first: float = math.log(first)
    for m in range(len(values)):
        s: float = (values[m] - first) / (values[m] + first)
        t: float = s * s
        tail: float = 1 / 9 + t * (1 / 11 + t * (1 / 13 + t * (1 / 15 + t * (1 / 17))))
        log: float = log_first + 2.0 * s * (
            1.0 + t * (1 / 3 + t * (1 / 5 + t * (1 / 7 + t * tail)))
        )
        totals[m] += weight * log if t < NEAR else 0.0
        gaps[m] = t
    for m in range(len(values)):
        if not gaps[m] < NEAR:
            totals[m] += weight * math.log(values[m])


def local_model(
    point: np.ndarray, bounds: np.ndarray, counts: np.ndarray, recovery: float, prior: np.ndarray
) -> tuple[float, np.ndarray, np.ndarray]:
    """The log posterior up to a constant, its gradient, and the Fisher information."""
    n = len(point)
    points = np.empty((n, n + 1))
    for i in range(n):
        points[i] = point[i]
        points[i, i] += NUDGE
    shares = daily_shares(points, bounds, recovery)
    gradient, information, slopes = np.zeros(n), np.zeros((n, n)), np.zeros(n)
    away = (point[0] - prior[I0_LOG_MEDIAN]) / prior[I0_LOG_SD]
    value = -0.5 * away * away
    gradient[0], information[0, 0] = -away / prior[I0_LOG_SD], prior[I0_LOG_SD] ** -2.0
    for i in range(1, n):
        scaled = prior[RATE_RATE] * math.exp(point[i])
        value += prior[RATE_SHAPE] * point[i] - scaled
        gradient[i], information[i, i] = prior[RATE_SHAPE] - scaled, max(scaled, prior[RATE_SHAPE])
    cases = np.sum(counts)
    for day in range(len(counts)):
        share = shares[day, n]
        value += counts[day] * math.log(share)
        for i in range(n):
            slopes[i] = (shares[day, i] / share - 1.0) / NUDGE
            gradient[i] += counts[day] * slopes[i]
            for j in range(i + 1):
                information[i, j] += cases * share * slopes[i] * slopes[j]
    for i in range(n):
        for j in range(i):
            information[j, i] = information[i, j]
    return value, gradient, information


def solve(matrix: np.ndarray, vector: np.ndarray) -> np.ndarray:
    """Gauss-Jordan elimination; the matrix is positive definite, so it needs no pivoting."""
    left, right = matrix.copy(), vector.copy()
    for i in range(len(right)):
        for row in range(len(right)):
            if row != i:
                multiple = left[row, i] / left[i, i]
                right[row] -= multiple * right[i]
                for column in range(i, len(right)):
                    left[row, column] -= multiple * left[i, column]
    for i in range(len(right)):
        right[i] /= left[i, i]
    return right


def fit(
    start: np.ndarray, bounds: np.ndarray, counts: np.ndarray, recovery: float, prior: np.ndarray
) -> tuple[np.ndarray, float, np.ndarray]:
    """Climb from `start` by Fisher scoring. Returns the mode, its value and its information."""
    point = start.copy()
    value, gradient, information = local_model(point, bounds, counts, recovery, prior)
    trust = 1.0
    for _ in range(MOST_FIT_STEPS):
        step = solve(information, gradient)
        if not trust * np.sum(step * gradient) > 0.01:
            break
        length = trust * min(1.0, LONGEST_FIT_STEP / np.max(np.abs(step)))
        trial = point + length * step
        trial_value, trial_gradient, trial_information = local_model(
            trial, bounds, counts, recovery, prior
        )
        if trial_value > value and trial[0] < 0.0:
            point, value = trial, trial_value
            gradient, information = trial_gradient, trial_information
            trust = min(1.0, 2.0 * trust)
        else:
            trust *= 0.25
    return point, value, information
