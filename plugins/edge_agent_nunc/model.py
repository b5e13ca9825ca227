"""NUNC on one stream of numbers."""

from typing import NamedTuple

from numpy.typing import ArrayLike

from edge_agent import Event, Floats, UserError, as_columns

from .kernels import layout
from .options import NuncOptions
from .scoring import Scorer
from .thresholds import threshold_for, warn_if_blind


class Distributions(NamedTuple):
    """The empirical distribution functions that the global variants compare. A tie counts half."""

    probes: Floats
    #: At each probe: of the samples from the last restart up to the window, and of the window.
    past: Floats
    window: Floats


class Nunc(Scorer):
    """Non-parametric online change detection, in bounded memory.

    Austin, Romano, Eckley and Fearnhead: online non-parametric changepoint detection. Missing
    values are counted and otherwise passed over.

    >>> import numpy as np
    >>> x = np.random.default_rng(3).standard_cauchy(400) + 50 * (np.arange(400) >= 250)
    >>> [event.change_sample for event in Nunc().update(x)]
    [250]
    """

    def __init__(self, options: NuncOptions | None = None) -> None:
        options = options or NuncOptions()
        super().__init__(options, threshold_for(options))
        warn_if_blind(options)

    def update(self, x: ArrayLike) -> list[Event]:
        """Take the next value, or several."""
        return self.update_column(as_columns(x, 1, "x"), 0)

    update_column = Scorer.update_column

    def distributions(self) -> Distributions:
        """As they stand now."""
        return distributions_of(self)


def distributions_of(scorer: Scorer) -> Distributions:
    size, held = scorer.options.window, int(scorer.state[layout.HELD])
    if scorer.options.method == "local":
        raise UserError('only method = "global" and "semiparametric" keep distributions')
    if held <= size:
        raise UserError(f"no past lies before the window yet: {held} samples since the last start")
    probes, in_window, in_all = scorer.probes[[layout.PROBE, layout.WINDOW_BELOW, layout.ALL_BELOW]]
    return Distributions(probes, (in_all - in_window) / (2 * (held - size)), in_window / (2 * size))
