import ast

import pytest

from tinyrtk_host.compaction import assignments

SOURCE = """
def run():
    a, b, box = 1, 2, [3, 4]
    seen = lambda: c
    c = 5
    {}
    return a, b, c, box
"""


def result(text):
    scope = {}
    exec(text, scope)
    return scope["run"]()


@pytest.mark.parametrize(
    ("line", "is_split"),
    [
        ("a, b = b, box[0]", True),
        ("box[0], a = 7, b + 1", True),
        ("a, b = b, a", False),
        ("box[0], box[1] = box[1], box[0]", False),
        ("box[0], a = 7, sum(box)", False),
        ("c, a = 7, seen()", False),
        ("(a, b), c = box, a", False),
    ],
)
def test_an_assignment_keeps_its_meaning_and_loses_its_brackets(line, is_split):
    tree = ast.parse(SOURCE.format(line))
    assignments.split(tree)
    text = ast.unparse(tree)
    assert result(text) == result(SOURCE.format(line))
    statements = ast.parse(text).body[0].body
    assert len(statements) == (8 if is_split else 7)
    last = statements[-2]
    if not is_split:
        assert ast.get_source_segment(text, last.value) == ", ".join(
            f"({ast.unparse(value)})" for value in last.value.elts
        )
