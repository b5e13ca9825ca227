"""The three methods straight from their definitions: slow, and sharing nothing with the kernels."""

import itertools
import math

import numpy as np
from numpy.linalg import inv, slogdet


def t_log_density(e, dof, shape):
    d = len(e)
    constant = math.lgamma((dof + d) / 2) - math.lgamma(dof / 2) - d / 2 * math.log(dof * math.pi)
    return constant - slogdet(shape)[1] / 2 - (dof + d) / 2 * math.log1p(e @ inv(shape) @ e / dof)


def run_length_posterior(y, x, hazard=1e-3, run_covariates=0):
    """After the last sample, by run length, under the published default prior."""
    d, k = y.shape[1], x.shape[1]
    empty = np.zeros((k, d)), 100 * np.eye(k), 0.9 * np.eye(d) + 0.1, d - 0.9, None
    runs, weights = [empty], np.ones(1)
    for sample, covariates in zip(y, x, strict=True):
        for i, (b, p, v, nu, origin) in enumerate(runs if np.isfinite(sample).all() else []):
            if origin is None:
                origin = covariates * (np.arange(k) >= k - run_covariates)
            z = covariates - origin
            e, g = sample - b.T @ z, 1 + z @ p @ z
            weights[i] *= math.exp(t_log_density(e, nu - d + 1, g * v / (nu - d + 1)))
            gain = p @ z / g
            runs[i] = (
                b + np.outer(gain, e),
                p - g * np.outer(gain, gain),
                v + np.outer(e, e) / g,
                nu + 1,
                origin,
            )
        runs, weights = [empty, *runs], np.append(hazard, (1 - hazard) * weights / weights.sum())
    return weights


def nunc_probes(window, count):
    c = math.log(2 * len(window) - 1)
    levels = [1 / (1 + math.exp(c - c * (2 * k - 1) / count)) for k in range(1, count + 1)]
    return np.quantile(window, levels, method="hazen")


def nunc_score(left, right, probes):
    def likelihood(x):
        shares = [((x < q).sum() + (x == q).sum() / 2) / len(x) for q in probes]
        return len(x) * sum(p * math.log(p) for f in shares for p in (f, 1 - f) if p > 0)

    return 2 * (likelihood(left) + likelihood(right) - likelihood(np.append(left, right)))


def orders(samples):
    """Every order, as its bounds."""
    for count in range(samples):
        for cuts in itertools.combinations(range(1, samples), count):
            yield (0, *cuts, samples)


def order_prior(bounds, sigma, delta):
    def rising(x, m):
        return math.prod(x + i for i in range(m))

    sizes, samples = np.diff(bounds), bounds[-1]
    weight = math.factorial(samples) / math.factorial(len(sizes)) / rising(delta + 1, samples - 1)
    weight = weight * math.prod(delta + j * sigma for j in range(1, len(sizes)))
    return weight * math.prod(rising(1 - sigma, n - 1) / math.factorial(n) for n in sizes)


def block_log_marginal(y, phi, mean, weight, dof, scatter):
    """As a matrix-t density: AR(1) correlation between rows, plus the mean's own variance."""
    n, d = y.shape
    rows = phi ** np.abs(np.subtract.outer(np.arange(n), np.arange(n))) + 1 / weight
    spread = scatter + (y - mean).T @ inv(rows) @ (y - mean)
    gammas = sum(math.lgamma((dof + n - i) / 2) - math.lgamma((dof - i) / 2) for i in range(d))
    determinants = dof * slogdet(scatter)[1] - (dof + n) * slogdet(spread)[1] - d * slogdet(rows)[1]
    return gammas + (determinants - n * d * math.log(math.pi)) / 2


def order_likelihoods(y, phi, *prior):
    """For each of `orders(len(y))`."""
    spans = itertools.combinations(range(len(y) + 1), 2)
    blocks = {(a, b): block_log_marginal(y[a:b], phi, *prior) for a, b in spans}
    return np.exp([sum(blocks[s] for s in itertools.pairwise(o)) for o in orders(len(y))])


def cut_probabilities(weights, samples):
    holds = np.array([[0 < t in order for t in range(samples)] for order in orders(samples)])
    return weights @ holds / weights.sum()


def same_cluster_probabilities(likelihoods, alphas):
    """For three series. `likelihoods` is (series, orders) and `alphas` the Dirichlet weights."""
    same = np.eye(len(alphas))
    ab, ac, bc = same[:, :, None], same[:, None, :], same[None, :, :]
    prior = alphas[:, None, None] * (alphas[None, :, None] + ab) * (alphas + ac + bc)
    joint = prior * np.einsum("i,j,k->ijk", *likelihoods)
    return [float((joint * pair).sum() / joint.sum()) for pair in (ab, ac, bc)]


def daily_shares(daily_rates, initial_infected, recovery=0.125):
    s, i, daily = 1.0, initial_infected, []
    for rate in daily_rates:
        before = s
        for _ in range(10):
            new = 0.1 * rate * s * i
            s, i = s - new, i + new - 0.1 * recovery * i
        daily.append(before - s)
    return np.array(daily) / (1 - s)


def epidemic_counts(daily_rates, initial_infected, cases):
    return np.random.default_rng(0).multinomial(cases, daily_shares(daily_rates, initial_infected))


def epidemic_likelihoods(counts, initial_infected, shape, rate):
    """For each order, the rates integrated out by plain Monte Carlo from their prior."""
    rates = np.random.default_rng(0).gamma(shape, 1 / rate, (len(counts), 100_000))
    blocks = (np.repeat(np.arange(len(o) - 1), np.diff(o)) for o in orders(len(counts)))
    shares = (daily_shares(rates[by_day], initial_infected) for by_day in blocks)
    return np.array([np.exp(counts @ np.log(daily)).mean() for daily in shares])
