"""BayesChange as the reviewer of a stream's changes."""

import edge_agent
from edge_agent import Floats, Review, Reviewer, option

from .detection import detect
from .kernels import sampler
from .options import DetectOptions


class ReviewOptions(edge_agent.Options):
    threshold: float = option(0.5, "probability at which a change is confirmed", above=0, below=1)
    reach: int = option(15, "samples by which the reported change may be off", at_least=0)
    iterations: int = option(20_000, "length of the chain", at_least=100)
    seed: int = option(0, "the same seed gives the same verdict", at_least=0)


class BayesChangeReviewer(Reviewer):
    """The posterior probability of a change near the reported one, from the samples around it."""

    name = "bayeschange"
    Options = ReviewOptions
    kernels = (sampler,)
    options: ReviewOptions

    def review(self, values: Floats, change_sample: int) -> Review:
        options = DetectOptions(iterations=self.options.iterations, seed=self.options.seed)
        change = detect(values, options).orders.near(change_sample, self.options.reach)
        assert change.probability is not None and change.interval is not None
        confirmed = change.probability >= self.options.threshold
        return Review(confirmed, change.probability, change.change_sample, change.interval)
