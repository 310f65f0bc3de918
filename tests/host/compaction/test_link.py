"""Small packages are run before and after linking. The firmware itself is covered by parity and
by the virtual board."""

import ast
import builtins
import json
import os
import subprocess
import symtable
import sys
import textwrap

import pytest

from tinyrtk_host.compaction import link
from tinyrtk_host.resources import FIRMWARE_MAIN, FIRMWARE_PACKAGE

PROGRAM = """
import ast
import builtins
import json, sys
from tinyrtk.main import result
print(json.dumps([result(), sorted(name[8:] for name in sys.modules if "tinyrtk." in name)]))
"""


def outcome(sources, folder):
    """What `tinyrtk.main.result()` returns, and which modules are loaded after it."""
    for name, text in sources.items():
        path = folder / ("tinyrtk/__init__" if name == "tinyrtk" else name.replace(".", "/"))
        path.parent.mkdir(parents=True, exist_ok=True)
        path.with_suffix(".py").write_text(text)
    environment = os.environ | {"PYTHONPATH": str(folder)}
    words = [sys.executable, "-S", "-c", PROGRAM]
    return json.loads(subprocess.check_output(words, env=environment))


def package(**modules):
    sources = {f"tinyrtk.{name}": textwrap.dedent(text) for name, text in modules.items()}
    return {name.replace("__", "."): text for name, text in sources.items()} | {"tinyrtk": ""}


@pytest.fixture
def check(tmp_path):
    def call(expected, **modules):
        sources = package(**modules)
        linked = link(sources, 0, [PROGRAM])
        assert outcome(sources, tmp_path / "plain")[0] == expected
        result, loaded = outcome(linked, tmp_path / "linked")
        assert result == expected
        return linked, loaded

    return call


def test_modules_are_joined_whatever_names_they_share_or_hide(check):
    _, loaded = check(
        [1, 2, 3, 4, 5, 0, [1], 2, 9],
        inner="_VALUE = 1\ndef one(): return _VALUE",
        outer="from tinyrtk.inner import one\n_VALUE = 2\ndef two(): return one(), _VALUE",
        shadowing="def abs(): return 3\ndef three(): return abs()",
        counting="n = 3\ndef count():\n    global n\n    n += 1\n    return n",
        main="""
        import tinyrtk.counting as counting
        from tinyrtk import shadowing
        from tinyrtk.outer import one, two
        values = [1]
        def hiding(counting, two=two):
            return counting.real, two()[1]
        def result():
            found = [*two(), shadowing.three(), counting.count(), hiding(5)[0], abs(0)]
            return found + [[values for values in values], hiding(0)[1], (lambda one: one)(9)]
        """,
    )
    assert loaded == ["main"]


def test_a_module_that_is_imported_late_or_by_name_loads_only_then(check):
    _, loaded = check(
        [5, 6, 7, 8],
        common="def seven(): return 7",
        lazy="from tinyrtk.common import seven\ndef five(): return seven() - 2",
        never="from tinyrtk.common import seven\ndef other(): return seven()",
        dynamic="def six(): return 6",
        whole="def eight(): return 8",
        main="""
        from tinyrtk.common import seven
        def result(is_rare=False):
            from tinyrtk import lazy, whole
            if is_rare:
                from tinyrtk.never import other
                return other()
            six = __import__("tinyrtk." + "dynamic", None, None, ["six"]).six
            return [lazy.five(), six(), seven(), getattr(whole, "EIGHT".lower())()]
        """,
    )
    assert loaded == ["common", "dynamic", "lazy", "main", "whole"]


def test_what_nothing_uses_or_only_cpython_is_dropped():
    main = """
        import sys
        from tinyrtk.host import shortcut
        ON_HOST = sys.implementation.name == "cpython"
        class Part:
            def used(self): return "kept"
            def idle(self): return helper()
        def helper(): return "dropped"
        def result():
            if ON_HOST:
                return shortcut()
            return Part().used()
        """
    linked = link(package(main=main, host="def shortcut(): return 'dropped'"), 0, [PROGRAM])
    assert "kept" in str(linked) and "dropped" not in str(linked)


def test_parameters_are_numbered_unless_a_keyword_names_them(check):
    linked, _ = check(
        [5, 12],
        main="""
        def counter(start, stride, *scales):
            def step():
                nonlocal start
                start += stride * max((1,) + scales)
                return start
            return step
        def result():
            return [counter(2, stride=3)(), counter(2, 5, 2)()]
        """,
    )
    assert "start" not in linked["tinyrtk.main"] and "stride" in linked["tinyrtk.main"]


def test_attributes_share_numbers_unless_one_object_has_both_or_strangers_use_them(check):
    linked, _ = check(
        [1, 2, 3, 4, 5, 6, 7, 1, 9, 8],
        base="""
        EIGHT = [8]
        class Base:
            shared = 5
            declared: int
            def __init__(self):
                self.alone, self.inherited, self.named, self.index = 1, 2, 4, 6
            def own(self, eight=EIGHT, five=shared):
                return self.alone, five, eight[0]
        """,
        device__port="def numerator(value): return value.fileno()",
        main="""
        import sys
        from tinyrtk.base import Base
        from tinyrtk.device.port import numerator
        class Child(Base):
            def __init__(self, mine):
                super().__init__()
                self.mine = mine
        class Other:
            def __init__(self):
                self.declared = self.fileno = 0
        def result():
            child = Child(3)
            child.declared = 7 + Other().declared
            found = [child.own()[0], child.inherited, child.mine, getattr(child, "named")]
            found += [child.own()[1], child.index, child.declared, numerator(sys.stdout)]
            return found + [list(range(10)).index(9), child.own()[2]]
        """,
    )
    assert not any(word in str(linked) for word in ("alone", "inherited", "mine", "Child"))


def test_the_code_that_sets_a_rover_up_leaves_after_use(check):
    linked, loaded = check(
        [[1, 2], [1, 5], 3],
        parts="""
        from array import array
        class Base:
            def __init__(self):
                self.cells = array("b", [len("s")])
        class Part(Base):
            def __init__(self, size):
                super().__init__()
                self.size, self.note = size, "set up"
        class Mark:
            def __init__(self):
                self.size, self.note = 3, "running"
        """,
        optional="class Extra:\n    def __init__(self): self.size = 0",
        rover="""
        from tinyrtk.parts import Mark, Part
        class Rover:
            def __init__(self, size, extra=False):
                self._part, self._mark = Part(size), Mark()
                if extra:
                    from tinyrtk.optional import Extra
                    self._part = Extra()
            def sizes(self):
                return self._part.cells[0], self._part.size
            def mark(self):
                return Mark().size
        """,
        main="""
        from tinyrtk.rover import Rover
        def result():
            return [Rover(2).sizes(), Rover(size=5).sizes(), Rover(0).mark()]
        """,
    )
    assert loaded == ["main", "rover"]
    assert "set up" in linked["tinyrtk.new_rover"] and "set up" not in linked["tinyrtk.rover"]
    assert "running" in linked["tinyrtk.rover"]


@pytest.mark.parametrize(
    ("main", "said"),
    [
        ("from tinyrtk import other\ndef result(): other.value = 2", "changes a variable"),
        ("from tinyrtk.other import absent\ndef result(): absent()", "does not define"),
        ("if 1:\n    from tinyrtk import other\ndef result(): pass", "in a function or at its top"),
    ],
)
def test_what_cannot_be_linked_is_refused(main, said):
    with pytest.raises(ValueError, match=said):
        link(package(main=main, other="value = 1"), 0, [PROGRAM])


def test_an_assignment_of_several_values_builds_no_tuple(check):
    main = """
        def result():
            first, second = len("a"), len("abc")
            return second - first
    """
    linked, _ = check(2, main=main)
    assert not any("= (len(" in text for text in linked.values())


def test_the_linked_firmware_defines_every_name_that_its_rarest_path_needs():
    def name_of(path):
        parts = path.relative_to(FIRMWARE_PACKAGE.parent).with_suffix("").parts
        return ".".join(parts).removesuffix(".__init__")

    def globals_used(table):
        own = {each.get_name() for each in table.get_symbols() if each.is_global()}
        return own.union(*map(globals_used, table.get_children()))

    sources = {name_of(path): path.read_text() for path in FIRMWARE_PACKAGE.rglob("*.py")}
    linked = link(sources, 0, [FIRMWARE_MAIN.read_text()])
    tables = {name: symtable.symtable(text, name, "exec") for name, text in linked.items()}
    defined = {
        name: {each.get_name() for each in table.get_symbols() if each.is_local()}
        for name, table in tables.items()
    }
    for name, text in linked.items():
        if "asm_thumb" not in text:
            assert globals_used(tables[name]) <= defined[name] | set(dir(builtins)), name
        for node in ast.walk(ast.parse(text)):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("tinyrtk"):
                assert {alias.name for alias in node.names} <= defined[node.module], name
