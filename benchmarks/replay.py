"""CPU time of `replay` for each row of a dated file, in fast-bocpd's time for a sample."""

import argparse
import contextlib
import io
import tempfile
from datetime import UTC, datetime
from functools import partial
from pathlib import Path

import numpy as np

from edge_agent.cli.main import main as edge_agent

from .methods import RNG, microseconds, peer

ROWS, START = 40_000, 1_767_571_200
TURNS = 7


def write_room(path: Path, pace: int) -> Path:
    """A daily swing with weather and rounding, which keeps the detectors and the veto busy."""
    times = START + pace * np.arange(ROWS)
    weather = np.cumsum(RNG.normal(0, 0.002 * pace**0.5, ROWS))
    values = 20 + 2 * np.sin(times * 2 * np.pi / 86_400) + weather + RNG.normal(0, 0.05, ROWS)
    stamps = (datetime.fromtimestamp(time, UTC).isoformat() for time in times.tolist())
    rows = (f"{stamp},{value:.1f}\n" for stamp, value in zip(stamps, values, strict=True))
    path.write_text("time,value\n" + "".join(rows))
    return path


def replay(path: Path) -> None:
    with contextlib.redirect_stdout(io.StringIO()):
        edge_agent(["replay", str(path), "--json"])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", type=Path, help="CSV files; unset: generated ones")
    with tempfile.TemporaryDirectory() as folder:
        files = parser.parse_args().files or [
            write_room(Path(folder, f"every {pace} s.csv"), pace) for pace in (1, 60, 900, 3600)
        ]
        for path in files:
            rows, noise = len(path.read_bytes().splitlines()) - 1, RNG.normal(size=10_000)
            # In turn, so that both see the machine at its best.
            works = (partial(replay, path), rows), (partial(peer, noise), len(noise))
            turns = [[microseconds(*work, repeats=1) for work in works] for _ in range(TURNS)]
            cost, u = np.min(turns, axis=0)
            print(f"{path.stem}: {cost:.1f} µs a row, {cost / u:.2f} u")


if __name__ == "__main__":
    main()
