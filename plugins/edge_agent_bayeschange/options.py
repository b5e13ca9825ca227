"""The settings of BayesChange: of the chain, of each model, and of each task."""

from collections.abc import Sequence
from typing import Literal

from edge_agent import Options, SettingError, option

Loss = Literal["binder", "vi"]


class ModelOptions(Options):
    """What detection and clustering share. Priors that are left unset come from the data."""

    model: Literal["series", "epidemic"] = option(
        "series", "AR(1) blocks, or daily counts of new infections"
    )
    seed: int = option(0, "the same seed gives the same result", at_least=0)
    iterations: int | None = option(None, "unset: chosen from the model and length", at_least=10)
    burn_in: int | None = option(None, "iterations left out; unset: a quarter", at_least=0)
    draws: int = option(1000, "most draws kept, evenly spaced", at_least=1)
    split_probability: float = option(0.5, "chance of proposing a split", above=0, below=1)
    loss: Loss = option("binder", "what the point estimate minimises")
    credibility: float = option(0.95, "probability inside a credible interval", above=0, below=1)

    phi: float | None = option(None, "series: fix the lag-1 correlation", at_least=0, below=1)
    resolution: float = option(
        0.0, "series: ignore detail below this share of a channel's sd", at_least=0
    )
    prior_mean: float | Sequence[float] | None = option(None, "series: prior mean of a block")
    prior_weight: float | None = option(None, "series: samples that this mean is worth", above=0)
    prior_dof: float | None = option(None, "series: inverse-Wishart degrees of freedom", above=0)
    prior_scatter: float | Sequence[Sequence[float]] | None = option(
        None, "series: inverse-Wishart scale; a number is that multiple of the identity"
    )

    recovery_rate: float = option(0.125, "epidemic: recoveries per day", above=0, at_most=5)
    stochastic: bool | None = option(
        None, "epidemic: let chance swings carry over; unset: unless the first share is fixed"
    )
    infection_shape: float = option(4.0, "epidemic: gamma prior of the infection rate", above=0)
    infection_rate: float | None = option(
        None, "epidemic: that prior's rate; unset: its mean is 3.2 recovery rates", above=0
    )
    initial_infected: float = option(
        1e-3, "epidemic: prior median of the share infected on day 0", above=0, below=1
    )
    initial_infected_variance: float = option(
        0.01, "epidemic: variance of its log-scale steps; 0 fixes it", at_least=0
    )
    monte_carlo_draws: int = option(
        250, "epidemic, not stochastic: draws that integrate the rates out", at_least=1
    )

    def check(self) -> None:
        if self.iterations and self.burn_in is not None and self.burn_in >= self.iterations:
            raise SettingError("burn_in", f"must be below iterations, {self.iterations}")


class DetectOptions(ModelOptions):
    sigma: float | None = option(None, "fix the Pitman-Yor discount", at_least=0, below=1)
    delta: float | None = option(None, "fix the Pitman-Yor strength", above=-1)
    delta_shape: float = option(1.0, "gamma prior of delta + sigma", above=0)
    delta_rate: float = option(1.0, "that prior's rate", above=0)
    phi_variance: float | None = option(
        None, "series: variance of phi's logit steps; unset: tuned in the burn-in", above=0
    )

    trend: bool | None = option(
        None, "series: let a block have a slope; unset: if that fits better, and no prior is set"
    )
    chains: int = option(2, "chains from different starts, which share the iterations", at_least=1)

    @property
    def sets_a_prior(self) -> bool:
        """Whoever does is taken to want the published model."""
        series = self.prior_mean, self.prior_weight, self.prior_dof, self.prior_scatter
        return any(p is not None for p in (*series, self.infection_rate, self.sigma, self.delta))

    def check(self) -> None:
        super().check()
        if self.sigma is not None and self.delta is not None and self.delta <= -self.sigma:
            raise SettingError("delta", f"must be above -sigma, {-self.sigma}")


class ClusterOptions(ModelOptions):
    alpha: float = option(0.1, "Dirichlet weight of an order; less joins more series", above=0)
    change_odds: float | None = option(
        None, "each change multiplies that weight by this; unset: 1 / samples", above=0, at_most=1
    )
    order_steps: int = option(1, "split-merge steps for each cluster per iteration", at_least=1)
