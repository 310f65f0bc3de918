"""Data flows one way, and so do imports."""

import ast
import functools
import graphlib
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
FIRMWARE = ROOT / "firmware" / "tinyrtk"
DATA = {"compat", "signals", "epoch", "crowding", "ephemeris", "options", "solution"}
MAY_IMPORT = {
    **{name: set() for name in DATA},
    "solution": {"geometry"},  # only when a user asks for latitude and longitude
    "kernels": set(),
    "geometry": set(),
    "protocols": {"geometry"},
    "estimation": {"kernels"},
    "tracking": {"geometry", "estimation", "kernels"},
    "engine": {"tracking", "geometry", "estimation", "kernels"},
    "bits": {"engine"},
    "rover": {"engine", "protocols", "kernels"},
    "records": {"rover"},
    "device": {
        "rover",
        "estimation",
        "records",
        "bits",
        "engine",
        "protocols",
        "geometry",
        "kernels",
    },
    "__init__": {"rover"},
}
HOST = ROOT / "host_tools" / "tinyrtk_host"
# From the bottom. A part imports from its own layer and from those below.
HOST_LAYERS = {
    "basics": "__init__ arithmetic arrays capture compaction compiled coordinates errors geoid "
    "micropython numpy_kernels output progress resources spool times",
    "formats and simulation": "formats simulated_equipment simulation",
    "solving": "antennas inspection methods plotting postprocessing ppp replay",
    "the board and the checks": "benchmark board corrections live monitor parity reference virtual",
    "entry points": "__main__ cli commands experiments medium_baseline",
}
LAYER_OF = {part: at for at, parts in enumerate(HOST_LAYERS.values()) for part in parts.split()}
# These only pass on what has moved, for programs that were written against a release.
FORMER_NAMES = {"medium_baseline", "plotting.series"}


def imported(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            assert not node.level, f"{path} has a relative import"
            yield from ([*node.module.split("."), alias.name] for alias in node.names)


@pytest.mark.parametrize("part", sorted({path.stem for path in FIRMWARE.glob("[a-z]*")}))
def test_each_part_of_the_firmware_imports_only_what_lies_below_it(part):
    paths = [*FIRMWARE.glob(f"{part}.py"), *FIRMWARE.glob(f"{part}/**/*.py")]
    names = [name for path in paths for name in imported(path)]
    own = {name[1] for name in names if name[0] == "tinyrtk"} & set(MAY_IMPORT)
    assert own <= MAY_IMPORT[part] | DATA | {part}
    foreign = {name[0] for name in names}
    assert not foreign & {"tinyrtk_host", "numpy"}
    assert part == "device" or not foreign & {"machine", "network", "socket"}


@functools.cache
def imports_within(package):
    """For each module of a package, the others that it imports: early, late or for annotations."""
    paths = {
        ".".join(path.relative_to(package).with_suffix("").parts).removesuffix(".__init__"): path
        for path in package.rglob("*.py")
    }
    graph = {}
    for module, path in paths.items():
        names = [name[1:] for name in imported(path) if name[0] == package.name]
        dotted = [(".".join(name), ".".join(name[:-1])) for name in names]
        graph[module] = {whole if whole in paths else home or "__init__" for whole, home in dotted}
    return graph


def part_of(module):
    return module.partition(".")[0]


def host_parts():
    graph = {part_of(module): set() for module in imports_within(HOST)}
    for module, others in imports_within(HOST).items():
        graph[part_of(module)] |= set(map(part_of, others)) - {part_of(module)}
    return graph


def circle_in(graph):
    try:
        graphlib.TopologicalSorter(graph).prepare()
    except graphlib.CycleError as found:
        return " imports ".join(reversed(found.args[1]))
    return None


def test_each_part_of_the_host_has_a_layer_and_imports_none_above_it():
    parts = host_parts()
    assert set(parts) == set(LAYER_OF)
    upward = [(a, b) for a, others in parts.items() for b in others if LAYER_OF[b] > LAYER_OF[a]]
    assert not upward


def test_nothing_imports_the_commands_the_experiments_or_a_former_name():
    for module, others in imports_within(HOST).items():
        foreign = set(map(part_of, others)) - {part_of(module)}
        assert module in FORMER_NAMES or not foreign & {"commands", "experiments"}, module
        assert not others & FORMER_NAMES, module


def test_the_parts_of_the_host_form_no_circle():
    assert circle_in(host_parts()) is None


@pytest.mark.parametrize("package", [HOST, FIRMWARE], ids=["host", "firmware"])
def test_modules_form_no_circle(package):
    assert circle_in(imports_within(package)) is None


def test_shipped_code_does_not_look_beside_the_checkout():
    for path in [*HOST.rglob("*.py"), *FIRMWARE.parent.rglob("*.py")]:
        text = path.read_text(encoding="utf-8")
        assert "../shared" not in text and '/ "shared"' not in text, path
