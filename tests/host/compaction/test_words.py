"""A function in machine words gives the same results as viper and as plain Python."""

import contextlib
import io
import random
import subprocess

import pytest

from tinyrtk_host import micropython
from tinyrtk_host.compaction import compact

HEAD = """
from array import array
def machine_words(function):
    return function
def const(value):
    return value
_LOW = const(24)
"""
STATEMENTS = """
class Box:
    def __init__(self):
        self.count, self.name, self.pair, self.real = 3, "a", (4, -5), -7 / 2
        self.words = array("i", (5, -6, 2_000_000_000, -2_000_000_000))
        self.longs = array("q", (23_456_789_012_345, -23_456_789_012_345, 0, 0, 0, 0))
        self.reals = array("f", (0, 0))

    @machine_words
    def run(self, data: "bytes | bytearray", step: int, is_on: bool) -> int:
        words: Words = self.words
        longs: Longs = self.longs
        count: int = self.count
        total = seen = 0
        for index in range(count - 1, -1, -1):
            total += data[index] - words[index] // 1_000
            seen += words[index] < 0
        for index in range(0, 4, step):
            words[index] -= 1
        for part in self.pair:
            total += part
        first, second = self.pair
        total, seen = seen, total
        words[0], words[1] = words[1], words[0]
        longs[2] = (longs[1] >> _LOW) - 1 << _LOW | longs[1] & 0xFFFFFF
        longs[3] = longs[1]
        longs[4] = words[3]
        longs[5] = longs[1] >> 40
        self.count += len(self.pair)
        self.reals[1] = words[1]
        self.is_small = 0 < total < 2
        while (total := total + 1) < 9 and self.name == "a" and not self.count == 0:
            if is_on and total & 1:
                continue
            seen += abs(second) * first + int(self.real)
        return seen

    @machine_words
    def is_low(self, value: int) -> bool:
        return value < self.count or value == 256

box = Box()
print(box.run(b"\\x01\\xff\\x80", 2, True), box.count, box.is_small)
print(box.is_low(2), box.is_low(256), box.is_low(9))
print(list(box.words), list(box.longs), int(box.reals[1]))
"""
FORMS = (
    *(f"({{}} {sign} {{}})" for sign in ("+", "-", "&", "|", "^", "<", "==", ">=", "and", "or")),
    *("({} // 7)", "({} % 5)", "({} >> 2)", "({} * -3)", "(-{})", "(~{})", "(not {})", "abs({})"),
    *("min({}, {})", "max({}, {})", "({} if {} else {})", "({} < {} <= {})", "({} or {} or {})"),
    *("words[{} & 1]", "data[{} & 1]", "box[{} & 1]", "(longs[{} & 1] >> 30)"),
)
LEAVES = ("a", "b", "c", "0", "3", "-17", "words[1]", "data[0]", "box[1]", "(longs[1] & 255)")


def expression(chance, depth):
    if not depth or chance.random() < 0.15:
        return chance.choice(LEAVES)
    return chance.choice(FORMS).format(*(expression(chance, depth - 1) for _ in range(3)))


def both_outputs(source, folder):
    printed = io.StringIO()
    with contextlib.redirect_stdout(printed):
        exec(HEAD + source, {})
    interpreter = micropython.find_interpreter()
    march = micropython.interpreter_march(interpreter)
    text = compact({"sample": HEAD + source}, micropython.word_bits(march))["sample"]
    assert "@micropython.viper" in text
    (folder / "text.py").write_text(text)
    micropython.compile_module(folder / "text.py", folder / "sample.mpy", march, "sample")
    done = subprocess.run(
        [interpreter, "-c", "import sample"], cwd=folder, capture_output=True, text=True
    )
    return done.stdout + done.stderr, printed.getvalue()


def test_each_kind_of_statement(tmp_path):
    compiled, plain = both_outputs(STATEMENTS, tmp_path)
    assert compiled == plain


def test_random_expressions(tmp_path):
    chance = random.Random(1)
    source = (
        "data = (b'\\xf0\\0', array('i', (0, -70)), array('q', (1 << 33, -5 << 31)), (9, -2))\n"
    )
    for _ in range(400):
        source += (
            "@machine_words\n"
            "def f(data: bytes, words: 'Words', longs: 'Longs', box, a: int, b: int, c: int)"
            f" -> int:\n    return {expression(chance, 4)}\n"
            "print([f(*data, *each) + 0 for each in ((0, 1, -2), (-90, 0, 40), (7, 7, 0))])\n"
        )
    compiled, plain = both_outputs(source, tmp_path)
    assert compiled.splitlines() == plain.splitlines()


def test_without_viper_the_function_stays_plain():
    text = compact({"sample": HEAD + STATEMENTS})["sample"]
    assert "@" not in text and "Words" not in text


@pytest.mark.parametrize(
    ("line", "problem"),
    [
        ("return longs[0] + 1", "read a long as"),
        ("print(longs[0])", "more than a word"),
        ("return len(longs)", "can only be indexed"),
        ("return at in (1, 2)", "cannot compare a word"),
        ("box[next(box)] += 1", "evaluated twice"),
    ],
)
def test_what_viper_would_get_wrong_is_refused(line, problem):
    source = f"@machine_words\ndef f(longs: 'Longs', at: int, box) -> int:\n    {line}\n"
    with pytest.raises(ValueError, match=problem):
        compact({"sample": source}, 32)
