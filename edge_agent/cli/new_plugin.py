"""Write an installable detector package, with tests, into the folder NAME."""

import argparse
import re
from collections.abc import Sequence
from importlib.resources import files
from pathlib import Path
from string import Template

from ..api.detector import Detector
from ..api.errors import UserError
from ..registry import installed

#: What differs in the templates, without and with Pythran.
PLAIN = {"build_needs": "", "kernel_import": "\nfrom . import kernel", "export": "", "kernels": ""}
COMPILED = {
    "build_needs": ', "pythran>=0.18.1", "numpy>=2"',
    "kernel_import": '\nkernel = edge_agent.load_kernel(__name__, "kernel")',
    "export": "\n# pythran export update(float64[:,:] order(C), int, float64[:,:] order(C), "
    "float, float)\n",
    "kernels": "\n    kernels = (kernel,)",
}


def configure(parser: argparse.ArgumentParser, arguments: Sequence[str]) -> None:
    parser.add_argument("name", metavar="NAME", help="the detector's name, and its folder's")
    parser.add_argument("--pythran", action="store_true", help="compile its loop with Pythran")


def execute(arguments: argparse.Namespace) -> None:
    folder, compiled = Path(arguments.name), arguments.pythran
    name = folder.name
    if not re.fullmatch(r"[A-Za-z]([\w-]*[A-Za-z0-9])?", name, re.ASCII):
        raise UserError(f"{name!r} must start with a letter, and hold letters, digits, - and _")
    if name.lower() in installed().all(Detector) or name.lower() == "bayeschange":
        raise UserError(f"there is already a plugin called {name!r}")
    if folder.exists() and (not folder.is_dir() or any(folder.iterdir())):
        raise UserError(f"{folder} exists and is not empty")
    package = f"edge_agent_{name.replace('-', '_').lower()}"
    words = {
        "name": name,
        "package": package,
        "cls": "".join(word.capitalize() for word in re.split("[-_]", name)) + "Detector",
        **(COMPILED if compiled else PLAIN),
    }
    paths = {
        "pyproject.toml": "pyproject.toml",
        "README.md": "README.md",
        "detector.py": f"src/{package}/__init__.py",
        "kernel.py": f"src/{package}/kernel.py",
        "test_detector.py": "tests/test_detector.py",
    } | ({"setup.py": "setup.py"} if compiled else {})
    try:
        for template, path in paths.items():
            text = (files("edge_agent") / f"templates/{template}.in").read_text("utf-8")
            (folder / path).parent.mkdir(parents=True, exist_ok=True)
            (folder / path).write_text(Template(text).substitute(words), encoding="utf-8")
    except OSError as error:
        raise UserError(f"cannot write {error.filename}: {error.strerror}") from None
    print(f"Wrote {folder}. In the environment that has edge-agent, run:\n")
    print(f"  pip install --editable {folder.absolute()} pytest\n  pytest {folder}")
    print(f"  edge-agent replay FILE --detector {name}")
