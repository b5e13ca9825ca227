"""Compiles the Pythran kernels. Everything else about the package is in pyproject.toml.

A kernel is a file in a `kernels` folder with a `# pythran export` line. `kernels/NAME.py` becomes
the module `NAME_generic`, and on x86-64 also `NAME_avx2` if it has a `# vectorised` line.
"""

import os
import subprocess
import sys
import sysconfig
from collections.abc import Iterator
from pathlib import Path

from pythran.dist import PythranBuildExt, PythranExtension
from setuptools import setup

# Nothing here reorders arithmetic. The last three let g++ vectorise loops that call helpers,
# compare numbers or touch many rows.
FLAGS = [
    "-O3",
    "-g0",
    "-w",
    "-finline-limit=2000",
    "-fno-trapping-math",
    "--param=vect-max-version-for-alias-checks=60",
]
# Inlining is left to g++, and no type is inferred from what a callee does with an argument.
# With Pythran's defaults, g++ needs minutes for each kernel.
PYTHRAN_FLAGS = [
    "--config=typing.max_interprocedural_combiner=0",
    "-ppythran.optimizations.RemoveDeadFunctions",
    "-ppythran.optimizations.ConstantFolding",
    "-ppythran.optimizations.PartialConstantFolding",
    "-ppythran.optimizations.IterTransformation",
    "-ppythran.transformations.FalsePolymorphism",
    "-ppythran.optimizations.Square",  # Without it, a float squared is computed as an int.
    "-ppythran.optimizations.RangeBasedSimplify",
]
MEMORY_PER_COMPILER = 1 << 30


class Kernel(PythranExtension):
    def __init__(self, source: Path, variant: str, flags: list[str]) -> None:
        package = ".".join(part for part in source.parent.parts if part != "plugins")
        super().__init__(f"{package}.{source.stem}_{variant}", [], extra_compile_args=FLAGS + flags)
        self.py_limited_api = True
        self.define_macros.append(("Py_LIMITED_API", "0x030B0000"))
        self.source = source


class BuildKernels(PythranBuildExt):
    def finalize_options(self) -> None:
        super().finalize_options()
        memory = os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
        self.parallel = max(1, min(os.cpu_count() or 1, memory // MEMORY_PER_COMPILER))

    def build_extension(self, ext: Kernel) -> None:
        built = Path(self.get_ext_fullpath(ext.name))
        edited = max(path.stat().st_mtime for path in ext.source.parent.glob("*.py"))
        if built.exists() and built.stat().st_mtime > edited and not self.force:
            return
        # Pythran names the module after this file, so one source can give several modules.
        cpp = Path(self.build_temp, *ext.name.split(".")).with_suffix(".cpp")
        cpp.parent.mkdir(parents=True, exist_ok=True)
        translate = [sys.executable, "-m", "pythran.run", *PYTHRAN_FLAGS, "-E", str(ext.source)]
        subprocess.run([*translate, "-o", str(cpp)], check=True)
        ext.sources = [str(cpp)]
        super().build_extension(ext)


def kernels() -> Iterator[Kernel]:
    for folder in ("plugins", "edge_agent"):
        for source in sorted(Path(folder).glob("**/kernels/*.py")):
            text = source.read_text(encoding="utf-8")
            if "# pythran export" in text:
                yield Kernel(source, "generic", [])
            if "# vectorised" in text and sysconfig.get_platform().endswith("x86_64"):
                yield Kernel(source, "avx2", ["-mavx2", "-mfma"])


setup(
    ext_modules=list(kernels()),
    cmdclass={"build_ext": BuildKernels},
    # One wheel then serves Python 3.11 and every later one, and so each Raspberry Pi OS.
    options={"bdist_wheel": {"py_limited_api": "cp311"}},
)
