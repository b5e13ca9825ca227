"""The command's first moments."""

import os
import signal


def launch() -> int:
    # No matrix here is large enough to share out, and numpy's idle threads would spin on each core.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Nothing needs tidying while the modules load, which takes seconds on a Pi.
    usual = signal.getsignal(signal.SIGINT)
    if usual is signal.default_int_handler:
        signal.signal(signal.SIGINT, signal.SIG_DFL)
    from .cli.main import main

    signal.signal(signal.SIGINT, usual)
    return main()


if __name__ == "__main__":
    raise SystemExit(launch())
