"""The project's promises, its layers and its manual. `make docs` rewrites what is generated."""

import ast
import importlib
import inspect
import json
import re
import tomllib
from importlib.util import resolve_name

import pytest

from edge_agent import REQUIRED, Detector, Options, Reviewer, hookspecs
from edge_agent.api.options import declarations, describe_type
from edge_agent.cli.main import COMMANDS, build_parser
from edge_agent.config import tables
from edge_agent.config.load import resolve_config
from edge_agent.config.sample import sample_for, toml_value
from edge_agent.registry import KINDS, installed
from edge_agent.sources.formula import FormulaOptions
from edge_agent.sources.modbus.options import Meter, ModbusOptions, Register
from edge_agent.sources.serial_port import SerialOptions
from edge_agent.sources.sparkplug.options import SparkplugOptions
from edge_agent.sources.topic import TopicOptions
from support.incident import whole_incident
from support.manual import ROOT, anchors, code_blocks, links

PROMISES = ROOT / "tests/fixtures/promises.txt"
PAGES = [
    ROOT / "README.md",
    *sorted(ROOT.glob("docs/**/*.md")),
    *sorted(ROOT.glob("plugins/*/README.md")),
]
PLUGINS = [
    "edge_agent_habits",
    "edge_agent_limits",
    "edge_agent_relations",
    "edge_agent_robobayes",
    "edge_agent_nunc",
    "edge_agent_bayeschange",
    "edge_agent_faults",
]
LAYERS = [
    *(
        ["common"],
        ["api"],
        ["hookspecs", "codec", "plots"],
        ["guard", "crashes"],
        ["registry"],
        ["config"],
        ["formats", "mqtt"],
        ["sources"],
        ["intake"],
    ),
    *(
        ["recordings", "conditioning"],
        ["memory"],
        ["detection"],
        ["incidents"],
        ["stream"],
        ["store", "site", "explaining"],
        ["delivery", "web"],
        ["replay", "daemon", "drill"],
        ["cli", "testing"],
    ),
    ["public"],
    ["__init__", "__main__"],
]
TABLES = {
    "`[agent]`": tables.AgentTable,
    "`[mqtt]`": tables.MqttTable,
    "`[[stream]]`": tables.StreamTable,
    "`[[stream]]` with `serial`": SerialOptions,
    "`[[stream]]` with `topic`": TopicOptions,
    "`[[stream]]` with `modbus`": ModbusOptions,
    "`[[stream]]` with `sparkplug`": SparkplugOptions,
    "`[[stream]]` with `formula`": FormulaOptions,
    "An item of `registers`": Register,
    "An item of `meters`": Meter,
    "`[[stream.detector]]`": tables.DetectorTable,
    "`[status_page]`": tables.StatusPageTable,
}


def imports_of(path):
    package = ".".join(part for part in path.relative_to(ROOT).parent.parts if part != "plugins")
    for node in ast.walk(ast.parse(path.read_text())):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from ([module] if node.module else [f"{module}.{a.name}" for a in node.names])


def test_imports_run_one_way():
    height = {name: number for number, layer in enumerate(LAYERS) for name in layer}
    for path in ROOT.glob("edge_agent/**/*.py"):
        own = path.relative_to(ROOT).parts[1].removesuffix(".py")
        for module in imports_of(path):
            top, other, *_ = [*module.split("."), "__init__"]
            assert top not in PLUGINS, path
            assert top != "firmware_sim" or path.name in ("demo.py", "drill_benchmark.py"), path
            assert top != "edge_agent" or other == own or height[other] < height[own], (
                path,
                module,
            )


def test_plugins_use_only_the_public_api_and_the_simulator_nothing():
    for path in [*ROOT.glob("plugins/**/*.py"), *ROOT.glob("firmware_sim/*.py")]:
        own = path.relative_to(ROOT).parts[1]
        ours = {m for m in imports_of(path) if m.startswith("edge_agent") and not m.startswith(own)}
        assert ours <= ({"edge_agent"} if own in PLUGINS else set()), path


def api_promises(name, value):
    yield name
    if inspect.isclass(value) and issubclass(value, Options):
        yield from (f"{name}({declared.name})" for declared in declarations(value))
    elif inspect.isclass(value) and value.__module__.startswith(("edge_agent", "firmware_sim")):
        members = {**dict.fromkeys(getattr(value, "__annotations__", {})), **vars(value)}
        for member, inner in members.items():
            if not member.startswith("_") or (
                member == "__init__" and inner.__module__ != "typing"
            ):
                yield from api_promises(
                    f"{name}.{member}", inner if inspect.isfunction(inner) else None
                )
    elif inspect.isfunction(value):
        yield from (f"{name}({p})" for p in inspect.signature(value).parameters if p != "self")


def promises():
    for module in ["edge_agent", "edge_agent.testing", *PLUGINS, "firmware_sim"]:
        loaded = importlib.import_module(module)
        for name in loaded.__all__:
            yield from (f"api {p}" for p in api_promises(f"{module}.{name}", getattr(loaded, name)))
    yield from (f"hook {name}" for name in vars(hookspecs) if name.startswith("edge_agent_"))
    for command in COMMANDS:
        actions = build_parser(command, [])._actions
        yield from (
            f"command {command} {flag}" for a in actions for flag in a.option_strings or [a.dest]
        )
    for title, table in TABLES.items():
        yield from (f"config {title.replace('`', '')} {d.name}" for d in declarations(table))
    for kind, word in KINDS.items():
        for name, plugin in installed().all(kind).items():
            yield f"{word} {name}"
            yield from (
                f"{word} {name} {declared.name}" for declared in declarations(plugin.Options)
            )
    for name in ("alert", "health", "reply"):
        schema = json.loads((ROOT / f"edge_agent/schemas/{name}.json").read_text())
        for field, rules in schema["properties"].items():
            yield from (
                f"{name} {field} {value}" for value in rules.get("enum", [rules.get("type", "")])
            )


def test_every_promise_is_kept_and_every_new_one_is_recorded():
    recorded, offered = (
        set(PROMISES.read_text().splitlines()),
        {line.strip() for line in promises()},
    )
    assert recorded - offered == set(), "released programs may rely on these"
    assert offered - recorded == set(), "record these: make docs"


def generated(name):
    if name == "incident":
        return whole_incident()
    if name != "config":
        kind = Reviewer if name == "bayeschange" else Detector
        return f"```toml\n{sample_for(kind, installed().get(kind, name))}```\n"
    lines = []
    for title, table in TABLES.items():
        lines += [
            f"## {title}",
            "",
            "| Key | Takes | Default | Meaning |",
            "| --- | --- | --- | --- |",
        ]
        for d in declarations(table):
            default = (
                "required"
                if d.default is REQUIRED
                else ""
                if d.default in (None, ())
                else f"`{toml_value(d.default)}`"
            )
            lines.append(f"| `{d.name}` | {describe_type(d.type)} | {default} | {d.help} |")
        lines.append("")
    return "\n".join(lines)


def regenerated(page):
    block = r"(<!-- generated: (\w+) -->\n).*?(<!-- end -->)"
    return re.sub(block, lambda m: m[1] + generated(m[2]) + m[3], page.read_text(), flags=re.S)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_the_manual_is_current_and_its_links_and_configs_work(page):
    assert page.read_text() == regenerated(page), "rewrite it: make docs"
    for target, anchor in links(page):
        assert target.exists(), target
        assert not anchor or anchor in anchors(target), (target, anchor)
    for text in code_blocks(page, "toml"):
        if "[[stream]]" in text and "jump" not in text:
            assert resolve_config(tomllib.loads(text), ROOT).streams


def test_every_page_and_picture_is_linked_to():
    linked = {target for page in PAGES for target, _ in links(page) if target != page}
    assert {*PAGES[1:], *ROOT.glob("docs/pictures/*")} <= linked


@pytest.mark.parametrize("plugin", PLUGINS)
def test_each_methods_example_runs(plugin, capsys):
    [example] = code_blocks(f"plugins/{plugin}/README.md", "python")
    exec(example, {})
    assert capsys.readouterr().out


if __name__ == "__main__":
    earlier = PROMISES.read_text().splitlines() if PROMISES.exists() else []
    PROMISES.write_text(
        "".join(f"{line}\n" for line in sorted({*earlier, *map(str.strip, promises())}))
    )
    for manual_page in PAGES:
        manual_page.write_text(regenerated(manual_page))
