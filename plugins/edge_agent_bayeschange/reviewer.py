"""BayesChange as the reviewer of a stream's changes."""

import edge_agent
from edge_agent import Floats, Review, Reviewer, option

from .detection import detect
from .kernels import sampler
from .options import DetectOptions

FEWEST_REACH = 10


class ReviewOptions(edge_agent.Options):
    threshold: float = option(0.5, "probability at which a change is confirmed", above=0, below=1)
    reach: float = option(
        0.4, "how far off the reported change may be, as a share of the samples after it", above=0
    )
    iterations: int = option(10_000, "length of the chain", at_least=100)
    seed: int = option(0, "the same seed gives the same verdict", at_least=0)


class BayesChangeReviewer(Reviewer):
    """The posterior probability of a change near the reported one, from the samples around it."""

    name = "bayeschange"
    Options = ReviewOptions
    kernels = (sampler,)
    options: ReviewOptions

    def review(self, values: Floats, change_sample: int) -> Review:
        options = DetectOptions(iterations=self.options.iterations, seed=self.options.seed)
        # A change that took long to see is also hard to place.
        reach = max(FEWEST_REACH, int(self.options.reach * (len(values) - change_sample)))
        change = detect(values, options).orders.near(change_sample, reach)
        assert change.probability is not None and change.interval is not None
        confirmed = change.probability >= self.options.threshold
        return Review(confirmed, change.probability, change.change_sample, change.interval)
