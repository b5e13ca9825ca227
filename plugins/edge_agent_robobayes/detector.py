"""roboBayes as a stream's detector."""

from collections.abc import Mapping, Sequence
from typing import Any

from edge_agent import Detector, Event, Floats, Wiring, as_block

from .design import Design
from .kernels import bocpd
from .model import RoboBayes
from .options import DetectorOptions

MODEL_OPTIONS = ("trend", "periods", "lags", "covariates")
#: The work grows with the square of their number.
JOINT_CHANNELS = 8
#: Enough runs for the lengths that are searched. The stream has set glitches aside already.
LEAN = {"min_runs": 48, "remove_outliers": False}


class RoboBayesDetector(Detector):
    """Bayesian online detection of changes in level, spread or regression."""

    name = "robobayes"
    Options = DetectorOptions
    kernels = (bocpd,)
    options: DetectorOptions

    def __init__(self, channels: int = 1, options: DetectorOptions | None = None) -> None:
        super().__init__(channels, options)
        self.design = design = Design(channels, self.options)
        self.model = RoboBayes(
            len(design.watched), design.covariates, design.run_covariates, self.options
        )

    def update(self, times: Floats, values: Floats) -> Sequence[Event]:
        return self.model.update_rows(self.design.rows(*as_block(times, values, self.channels)))

    def get_state(self) -> dict[str, Any]:
        return self.model.get_state() | {"earlier": self.design.earlier, "seen": self.design.seen}

    def set_state(self, state: Mapping[str, Any]) -> None:
        self.model.set_state(state)
        self.design.earlier, self.design.seen = state["earlier"].copy(), state["seen"]

    @classmethod
    def wiring(cls, given: Mapping[str, Any]) -> Wiring:
        if any(given.get(key) for key in MODEL_OPTIONS):
            # The veto knows nothing of the user's model, so the detector must be sure by itself.
            sure = {"warmup": 0, "expected_run": 1e7, "delay": 6, "min_samples": 20, "group": 7}
            return Wiring(joint=bool(given.get("covariates")), defaults=sure)
        eager = {"warmup": 0, "threshold": 0.5, "group": 7, "min_samples": 8}
        eager |= {} if given else LEAN
        return Wiring(input="tracked", gate=True, defaults=eager)

    @classmethod
    def further_wirings(cls, given: Mapping[str, Any]) -> Mapping[str, Wiring]:
        """One over all channels sees a change in how they go together."""
        joint = {"warmup": 0, "expected_run": 1e4, "threshold": 0.5, "group": 7, "min_samples": 8}
        wiring = Wiring(joint=True, gate=True, defaults=joint | LEAN, most_channels=JOINT_CHANNELS)
        return {} if given else {"joint": wiring}
