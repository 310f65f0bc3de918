"""Small packages are run before and after compaction. The firmware itself is covered by every
test that runs it on MicroPython."""

import json
import os
import subprocess
import sys
import textwrap

import pytest

from tinyrtk_host.compaction import compact

COMPAT = "def const(value):\n    return value\n"


def outcome(sources, folder):
    """What `app.main.result()` returns, and which modules that loads."""
    for name, text in sources.items():
        path = folder / ("app/__init__.py" if name == "app" else name.replace(".", "/") + ".py")
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text(text)
    program = (
        "import json, sys, app.main; result = app.main.result();"
        "print(json.dumps([result, sorted(n[4:] for n in sys.modules if n[:4] == 'app.')]))"
    )
    environment = os.environ | {"PYTHONPATH": str(folder)}
    return json.loads(
        subprocess.check_output([sys.executable, "-S", "-c", program], env=environment)
    )


@pytest.fixture
def check(tmp_path):
    def call(expected, **modules):
        sources = {f"app.{name}": textwrap.dedent(text) for name, text in modules.items()}
        sources |= {"app": "", "app.compat": COMPAT}
        compacted = compact(sources)
        assert outcome(sources, tmp_path / "plain")[0] == expected
        result, loaded = outcome(compacted, tmp_path / "compact")
        assert result == expected
        return compacted["app.main"], loaded

    return call


def test_constants_and_types_leave_no_name_behind(check):
    text, loaded = check(
        [9, 6, 7],
        units="""
        from app.compat import const
        LOW = const(-3)
        HIGH = const(LOW * -2)
        """,
        main="""
        from app.compat import const
        from app.units import HIGH as TOP, LOW
        TYPE_CHECKING = False
        if TYPE_CHECKING:
            from typing import Any
        _SEVEN = const(7)
        def result() -> "Any":
            square: int = LOW ** 2
            return [square, TOP, _SEVEN]
        """,
    )
    assert loaded == ["main"]
    assert not any(word in text for word in ("LOW", "TOP", "SEVEN", "TYPE_CHECKING", "Any"))


def test_parameters_are_numbered_unless_a_keyword_names_them(check):
    text, _ = check(
        [5, 12],
        main="""
        def counter(start, stride, scale=1):
            def step():
                nonlocal start
                start += stride * scale
                return start
            return step
        def result():
            return [counter(2, stride=3)(), counter(2, 5, 2)()]
        """,
    )
    assert "start" not in text and "stride" in text and "scale" in text


def test_private_names_are_numbered_unless_others_reach_them(check):
    text, _ = check(
        [1, 2, 3, 4, 5, 6],
        base="""
        class Base:
            _shared = 5
            def __init__(self):
                self._alone, self._inherited, self._peeked, self._named = 1, 2, 3, 4
            def own(self):
                return self._alone, self._shared
        """,
        main="""
        from app.base import Base
        _TABLE = [6]
        class Child(Base):
            def inherited(self):
                self._mine = 0
                return self._inherited
        def result():
            child = Child()
            middle = [child.inherited(), child._peeked, getattr(child, "_named")]
            return [child.own()[0], *middle, child.own()[1], *_TABLE]
        """,
    )
    assert "_alone" not in text and "_TABLE" not in text


def test_only_a_module_with_one_plain_importer_and_no_clash_is_pasted(check):
    _, loaded = check(
        [1, 2, 3, 4, 5, 6, 7, 0],
        inner="_VALUE = 1\ndef one(): return _VALUE",
        outer="from app.inner import one\n_OTHER = 2\ndef two(): return one(), _OTHER",
        clashing="_STATE = 3\ndef three(): return _STATE",
        shadowing="def abs(): return 4\ndef four(): return abs()",
        lazy="from app.common import seven\ndef five(): return seven() - 2",
        common="def seven(): return 7",
        dynamic="def six(): return 6",
        main="""
        from app.clashing import three
        from app.common import seven
        from app.dynamic import six
        from app.outer import two
        from app.shadowing import four
        _STATE = 0
        def result():
            from app.lazy import five
            assert __import__("app." + "dynamic", None, None, ["six"]).six is six
            return [*two(), three(), four(), five(), six(), seven(), abs(_STATE)]
        """,
    )
    assert loaded == ["clashing", "common", "dynamic", "lazy", "main", "shadowing"]
