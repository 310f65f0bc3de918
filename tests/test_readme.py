"""The README's examples run, and the manual's links lead somewhere."""

import re
import subprocess
from pathlib import Path

import pytest

from tinyrtk import solution
from tinyrtk_host.micropython import compile_firmware, find_interpreter, interpreter_march
from tinyrtk_host.simulation import Scenario, Simulation, logs

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", ROOT / "boards" / "README.md", *sorted(ROOT.glob("docs/*.md"))]
MACHINE = """
import sys

class UART:
    def __init__(self, number, baud, rxbuf):
        self.names = iter(range(1000))
        self.prefix = ("rover", "base")[number]

    def read(self):
        try:
            return open(self.prefix + str(next(self.names)), "rb").read()
        except OSError:
            sys.exit()
"""


def blocks(language):
    return re.findall(f"```{language}\n(.*?)```", PAGES[0].read_text(encoding="utf-8"), re.DOTALL)


def test_the_commands_run(tmp_path):
    (commands,) = [block for block in blocks("sh") if block.startswith("tinyrtk")]
    done = subprocess.run(["sh", "-ec", commands], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stderr
    assert "no differing bit" in done.stdout
    assert re.search(r"\$GNGGA,[^,]*,[^,]*,N,[^,]*,E,4,", done.stdout)
    assert (tmp_path / "track.png").read_bytes().startswith(b"\x89PNG")


def test_the_program_fixes_on_micropython(tmp_path):
    for step, rover, base in logs.byte_streams(Simulation(Scenario(epochs=5))):
        (tmp_path / f"rover{step.index}").write_bytes(rover)
        (tmp_path / f"base{step.index}").write_bytes(base)
    interpreter = find_interpreter()
    compile_firmware(interpreter_march(interpreter), tmp_path, link_for=[])
    (tmp_path / "fake_machine.py").write_text(MACHINE)
    (program,) = blocks("python")
    preamble = "import sys, fake_machine\nsys.modules['machine'] = fake_machine\n"
    (tmp_path / "example.py").write_text(preamble + program)
    done = subprocess.run([interpreter, "example.py"], cwd=tmp_path, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    assert re.fullmatch(r"fixed  \(3600\d{7}, 12800\d{7}, \d+\)", done.stdout.splitlines()[-1])


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", page.read_text(encoding="utf-8"))
    return {re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_lead_somewhere(page):
    for link in re.findall(r"\]\((?!https?:)([^)]+)\)", page.read_text(encoding="utf-8")):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


def test_every_reason_is_explained():
    words = {value for name, value in vars(solution).items() if name.isupper()}
    reasons = words - {"none", "single", "differential", "float", "fixed"}
    page = (ROOT / "docs" / "no-fix.md").read_text(encoding="utf-8")
    assert set(re.findall(r"(?m)^\| `([a-z0-9-]+)`", page)) == reasons
