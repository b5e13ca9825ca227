"""BayesChange as the reviewer of a stream's changes."""

from dataclasses import replace

import numpy as np

import edge_agent
from edge_agent import Change, Floats, Review, Reviewer, option

from .detection import detect
from .kernels import sampler, search
from .novelty import chance_of_the_like
from .options import DetectOptions
from .views import coarse_views

#: In samples, and in the summaries of a time scale.
FEWEST_REACH, FEWEST_COARSE_REACH = 10, 2
#: A change is as likely news as not if this share of ordinary days has the like.
NEWS = 0.125
#: At this share it is as likely real as not even where no cut shows, as in a rest that goes on.
#: That takes this many hours of memory, since in fewer a record is soon beaten.
UNHEARD_OF, FEWEST_HOURS = 0.05, 48
#: No further time scale is looked at once a cut is this likely.
CERTAIN = 0.99
#: Channels go together if the others explain this share of the first one's variance.
RELATED = 0.5


class ReviewOptions(edge_agent.Options):
    threshold: float = option(0.5, "probability at which a change is confirmed", above=0, below=1)
    reach: float = option(
        0.4, "how far off the reported change may be, as a share of the samples after it", above=0
    )
    iterations: int = option(4000, "length of the chain", at_least=100)
    seed: int = option(0, "the same seed gives the same verdict", at_least=0)


class BayesChangeReviewer(Reviewer):
    """The probability that there is a change near the reported one, and that it is news."""

    name = "bayeschange"
    Options = ReviewOptions
    kernels = (sampler, search)
    uses_long_memory = True
    options: ReviewOptions

    def review(self, values: Floats, change_sample: int) -> Review:
        change = self._near(values, change_sample, FEWEST_REACH)
        if self.long_memory and self.times is not None:
            channels = range(values.shape[1])
            own = [
                self._near(values[:, [c]], change_sample, FEWEST_REACH)
                if len(channels) > 1
                else change
                for c in channels
            ]
            verdicts = [self._in_context(one, c, change_sample) for c, one in enumerate(own)]
            # The memory is of each channel alone, so it has no say in how they go together.
            if all(_chance(one) < 0.5 for one in own) and _are_related(values[:change_sample]):
                verdicts.append(change)
            change = max(verdicts, key=_chance)
        assert change.interval is not None
        confirmed = _chance(change) >= self.options.threshold
        return Review(confirmed, _chance(change), change.change_sample, change.interval)

    def _near(self, values: Floats, cut: int, fewest: int) -> Change:
        options = DetectOptions(
            iterations=self.options.iterations, seed=self.options.seed, chains=1
        )
        # A change that took long to see is also hard to place.
        reach = max(fewest, int(self.options.reach * (len(values) - cut)))
        return detect(values, options, progress=self._step).orders.near(cut, reach)

    def _step(self, done: float) -> None:
        if self.on_step:
            self.on_step()

    def _in_context(self, change: Change, channel: int, cut: int) -> Change:
        """On the time scale that shows it best, and weighed against the channel's ordinary days."""
        times, memory = self.times, self.long_memory[channel]
        assert times is not None and self.readings is not None
        usual = chance_of_the_like(memory, times, self.readings[:, channel], cut)
        for view in coarse_views(memory, times[cut]):
            if _chance(change) < CERTAIN:
                seen = self._near(view.values, view.cut, FEWEST_COARSE_REACH)
                change = max(change, _in_rows(seen, view.times, times), key=_chance)
        if usual is None:
            return change
        is_real = _chance(change)
        if np.count_nonzero(memory.hours.times < times[cut]) >= FEWEST_HOURS:
            is_real += (1 - is_real) * UNHEARD_OF / (UNHEARD_OF + usual)
        return replace(change, probability=is_real * NEWS / (NEWS + usual))


def _chance(change: Change) -> float:
    return change.probability or 0.0


def _in_rows(change: Change, starts: Floats, times: Floats) -> Change:
    """From the summaries of a time scale to the rows of the window."""
    assert change.interval is not None
    first, last = change.interval
    moments = starts.take([change.change_sample, first - 1, last + 1], mode="clip")
    at, first, last = np.sort(times.searchsorted(moments).clip(max=len(times) - 1))[
        [1, 0, 2]
    ].tolist()
    return replace(change, change_sample=at, interval=(first, last))


def _are_related(values: Floats) -> bool:
    if values.shape[1] < 2 or len(values) < 4 * values.shape[1]:
        return False
    centred = values - values.mean(axis=0)
    centred /= np.maximum(np.abs(centred).max(axis=0), 1e-300)
    first, others = centred[:, 0], centred[:, 1:]
    rests = first - others @ np.linalg.lstsq(others, first, rcond=None)[0]
    return bool(rests @ rests < (1 - RELATED) * (first @ first))
