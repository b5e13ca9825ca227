"""Picks the compiled build of a kernel that suits this processor."""

import importlib
import importlib.util
import os
import sys
from types import ModuleType

import numpy as np

from .errors import PluginError


def _has_avx2() -> bool:
    # numpy has already asked the processor; the module moved in numpy 2.
    core = "numpy.core" if np.__version__.startswith("1.") else "numpy._core"
    features = getattr(sys.modules.get(f"{core}._multiarray_umath"), "__cpu_features__", {})
    return bool(features.get("AVX2") and features.get("FMA3"))


def load_kernel(package: str, name: str) -> ModuleType:
    """Import `NAME_avx2` or `NAME_generic` from `package`, and never the Python source.

    `EDGE_AGENT_KERNELS=generic` in the environment rules out the AVX2 builds.
    """
    use_avx2 = _has_avx2() and os.environ.get("EDGE_AGENT_KERNELS") != "generic"
    for variant in ("avx2", "generic") if use_avx2 else ("generic",):
        module = f"{package}.{name}_{variant}"
        if importlib.util.find_spec(module):
            return importlib.import_module(module)
    raise PluginError(
        f"the kernel {package}.{name} is not compiled for this Python; "
        "install the package again (in a clone: make install)"
    )
