"""Checks that chains have settled and agree, and pools those that count."""

from collections.abc import Mapping, Sequence

import numpy as np

from edge_agent import Floats, median

from .chain import Chain

LARGEST_R_HAT = 1.2
COUNT_SD = 0.3
#: Two chains disagree if, within a few samples, one has this many more changes than the other.
LARGEST_DIFFERENCE, NEARBY = 0.6, 10
#: An account of the data is dropped if another is more likely by this much, in logs.
DECISIVE = 3.0


def pool(chains: Sequence[Chain]) -> tuple[Chain, list[str]]:
    """The chains as one, and the warnings about them."""
    best = max(chains, key=lambda chain: chain.log_mass)
    others = [chain for chain in chains if _differ(chain, best)]
    kept = [
        chain
        for chain in chains
        if not _differ(chain, best) or chain.log_mass > best.log_mass - DECISIVE
    ]
    warnings = [_disagreement(best, others[0])] if others else []
    warnings += [w for chain in kept for w in convergence_warnings(chain.traces, len(chains))][:1]
    rates = [chain.rates for chain in kept if chain.rates is not None]
    pooled = Chain(
        np.concatenate([chain.bounds for chain in kept]),
        np.mean([chain.change_probability for chain in kept], axis=0),
        {name: np.concatenate([chain.traces[name] for chain in kept]) for name in best.traces},
        {
            move: float(np.mean([chain.acceptance.get(move, rate) for chain in kept]))
            for move, rate in best.acceptance.items()
        },
        best.log_mass,
        np.concatenate(rates) if rates else None,
    )
    return pooled, warnings


def _differ(one: Chain, other: Chain) -> bool:
    excess = np.cumsum(one.change_probability - other.change_probability)
    excess = np.append(np.zeros(NEARBY), excess)
    return bool(np.abs(excess[NEARBY:] - excess[:-NEARBY]).max() > LARGEST_DIFFERENCE)


def _disagreement(best: Chain, other: Chain) -> str:
    def account(chain: Chain) -> str:
        changes = f"{median(chain.traces['blocks']) - 1:.0f}"
        phi = chain.traces.get("phi")
        return changes if phi is None else f"{changes} at phi {phi.mean():.2f}"

    outcome = (
        "the first explains the data far better, and is reported"
        if other.log_mass <= best.log_mass - DECISIVE
        else "they explain the data about equally well, so both are counted"
    )
    return (
        f"chains from different starts disagree on the changes: one has {account(best)}, "
        f"and another {account(other)}; {outcome}"
    )


def convergence_warnings(traces: Mapping[str, Floats], chains: int = 1) -> list[str]:
    """Compare the four quarters of each trace, by the split R-hat of Gelman and Rubin."""
    quarter = len(next(iter(traces.values()))) // 4
    if quarter < max(25 // chains, 5):
        return ["too few draws to tell whether the chain has converged; raise iterations or draws"]
    unsettled = []
    for name, trace in traces.items():
        quarters = (trace[: 4 * quarter] - trace[0]).reshape(4, quarter)
        within, between = quarters.var(axis=1, ddof=1).mean(), quarters.mean(axis=1).var(ddof=1)
        # A count that all but never moves has settled, wherever its few moves fell.
        within += COUNT_SD**2 * (name in ("blocks", "clusters"))
        if between > (LARGEST_R_HAT**2 - 1) * within:
            unsettled.append(name.replace("_", " "))
    if not unsettled:
        return []
    return [f"the chain has not converged (still moving: {', '.join(unsettled)}); raise iterations"]
