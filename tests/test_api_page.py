"""Linking renames what it can, so the deployed firmware must be held to the page on the API."""

import re
import subprocess
from pathlib import Path

from tinyrtk_host.cli import main
from tinyrtk_host.micropython import compile_firmware, find_interpreter, interpreter_march

DOCS = Path(__file__).parents[1] / "docs"
PROGRAM = """
from tinyrtk import Options, Rover, Solution
seen = []
options = Options(**{name: getattr(Options(), name) for name in %(options)r})
options = Options(mode="moving-base", satellites=8, bands=1)
rover = Rover(on_solution=seen.append, options=options)
rover.feed_base(data=open("base.ubx", "rb").read())
rover.feed_rover(data=open("rover.ubx", "rb").read(), solve=True)
rover.finish()
assert isinstance(seen[-1], Solution) and len(seen[-1].geodetic()) == 3
print([name for name in %(solution)r if not hasattr(seen[-1], name)])
print([name for name in %(attitude)r if not hasattr(seen[-1].attitude, name)])
"""


def names_in_table(page, heading):
    section = (DOCS / page).read_text(encoding="utf-8").split(f"\n## {heading}\n")[1]
    cells = re.findall(r"^\| (`[^|]*)", section.split("\n## ")[0], re.MULTILINE)
    names = re.findall(r"`(\w+)", " ".join(cells))
    assert len(names) > 3
    return names


def test_the_linked_firmware_has_every_documented_name(tmp_path):
    assert main(["simulate", "-o", str(tmp_path), "--scenario", "heading", "--duration", "2"]) == 0
    interpreter = find_interpreter()
    compile_firmware(interpreter_march(interpreter), tmp_path, link_for=[])
    program = PROGRAM % {
        "options": names_in_table("api.md", "Options"),
        "solution": names_in_table("api.md", "Solution"),
        "attitude": names_in_table("heading.md", "In a program"),
    }
    done = subprocess.run(
        [interpreter, "-X", "heapsize=8M", "-c", program],
        cwd=tmp_path,
        capture_output=True,
        text=True,
    )
    assert done.stdout + done.stderr == "[]\n[]\n"
