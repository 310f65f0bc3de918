"""No function that is marked `@machine_words` overflows a word, on garbage either."""

import ast
import subprocess
import sys
from array import array
from pathlib import Path

import pytest

from support.watched_words import BrokenPromise, with_checks

TESTS = Path(__file__).parents[1]


def test_the_firmware_keeps_its_promise_on_faults_and_garbage():
    words = ["--watch-words", "-q", "-p", "no:cacheprovider", "-k", "fuzz or faults"]
    done = subprocess.run(
        [sys.executable, "-m", "pytest", *words, TESTS / "firmware", "--ignore", __file__],
        capture_output=True,
        text=True,
    )
    assert done.returncode == 0, done.stdout[-4_000:]


def run(line):
    source = f"@machine_words\ndef f(at: int, words: 'Words', longs: 'Longs', box):\n    {line}\n"
    names = {"machine_words": lambda function: function}
    exec(compile(with_checks(ast.parse(source), "sample"), "sample", "exec"), names)
    return names["f"](1 << 29, array("i", [5]), array("q", [3 << 44]), [1 << 40, b"a"])


@pytest.mark.parametrize(
    "line",
    [
        "return at * 4 // 4",
        "at += 3 * at",
        "return words[-1]",
        "return box[0] > at",
        "return box[0] - box[0]",
        "return longs[0] >> 8",
        "return at >> 32",
        "cells: Words = box[1]",
    ],
)
def test_each_breach_is_seen(line):
    with pytest.raises(BrokenPromise, match="sample:3"):
        run(line)


def test_masked_products_and_parts_of_longs_are_allowed():
    assert run("longs[0] = at << 24 | at * at + 7 & 255; return longs[0] >> 24, longs[0] & 15") == (
        1 << 29,
        7,
    )
