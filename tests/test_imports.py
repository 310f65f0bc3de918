"""Data flows one way, and so do imports."""

import ast
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
FIRMWARE = ROOT / "firmware" / "tinyrtk"
DATA = {"compat", "signals", "epoch", "ephemeris", "options", "solution"}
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


def test_only_the_command_line_imports_commands():
    host = ROOT / "host_tools" / "tinyrtk_host"
    for path in set(host.rglob("*.py")) - set(host.glob("commands/*.py")):
        assert ["tinyrtk_host", "commands"] not in [name[:2] for name in imported(path)], path
