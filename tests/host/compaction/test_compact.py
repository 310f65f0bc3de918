import ast
import subprocess
import textwrap

from tinyrtk_host import micropython
from tinyrtk_host.compaction import compact
from tinyrtk_host.resources import FIRMWARE_PACKAGE


def test_constants_and_types_leave_no_name_behind():
    units = "from app.compat import const\nLOW = const(-3)\nHIGH = const(LOW * -2)"
    main = """
        from app.compat import const
        from app.units import HIGH as TOP, LOW
        TYPE_CHECKING = False
        if TYPE_CHECKING:
            from typing import Any
        _SEVEN = const(7)
        def result() -> "Any":
            square: int = LOW ** 2
            return [square, TOP, _SEVEN]
        """
    text = compact({"app.units": units, "app.main": textwrap.dedent(main)})["app.main"]
    assert not any(word in text for word in ("LOW", "TOP", "SEVEN", "TYPE_CHECKING", "Any"))
    names = {}
    exec(text.replace("from app.compat import const", ""), names)
    assert names["result"]() == [9, 6, 7]


def test_every_plain_function_of_the_firmware_stays_on_its_line():
    def places(text):
        functions = (n for n in ast.walk(ast.parse(text)) if isinstance(n, ast.FunctionDef))
        return {(n.name, n.lineno, n.body[-1].lineno) for n in functions if not n.decorator_list}

    sources = {str(path): path.read_text() for path in FIRMWARE_PACKAGE.rglob("*.py")}
    for name, text in compact(sources, 32).items():
        assert places(text) <= places(sources[name]), name


def test_a_traceback_gives_the_line_of_the_source_unless_the_firmware_is_linked(tmp_path):
    def trace(folder, link_for):
        interpreter = micropython.find_interpreter()
        micropython.compile_firmware(micropython.interpreter_march(interpreter), folder, link_for)
        words = [interpreter, "-c", "import tinyrtk; tinyrtk.Options(bands=3)"]
        done = subprocess.run(words, cwd=folder, capture_output=True, text=True)
        return done.stdout + done.stderr

    lines = (FIRMWARE_PACKAGE / "options.py").read_text().splitlines()
    (number,) = (at for at, line in enumerate(lines, 1) if "raise ValueError" in line)
    place = f'"tinyrtk/options.py", line {number}, in __init__'
    assert place in trace(tmp_path / "debug", None)
    linked = trace(tmp_path / "linked", [])
    assert "bands must be" in linked and place not in linked
