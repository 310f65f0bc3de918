"""One setting as a person types it, at the console or in the file.

Problems raise ValueError with a message for that person. No message repeats a text value,
which could be a password.
"""

from tinyrtk.device.settings import DEVICE, NAMES, SENTENCES
from tinyrtk.options import CHOICES, LIMITS
from tinyrtk.signals import SYSTEM_LETTERS

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_SYSTEM_NAMES = ("GPS", "GALILEO", "BEIDOU", "QZSS", "GLONASS")
_SWITCH_WORDS = {"yes": "on", "true": "on", "1": "on", "no": "off", "false": "off", "0": "off"}
_QUOTES = ('""', "''", "\u201c\u201d", "\u2018\u2019")
_BLANKS = "\u00a0\u202f\u3000\u200b\ufeff"


def trimmed(text: str) -> str:
    """Without the blanks, visible or not, that copying from a web page brings along."""
    text = text.strip()
    while text and text[0] in _BLANKS:
        text = text[1:].strip()
    while text and text[-1] in _BLANKS:
        text = text[:-1].strip()
    return text


def plain_name(typed: str) -> str:
    return "_".join(trimmed(typed).lower().replace("-", " ").split())


def known_name(typed: str) -> str:
    name = plain_name(typed)
    if name in NAMES:
        return name
    # What follows the first word of a mistyped line could be a password.
    word = "".join([c for c in (typed.split() or [""])[0][:24] if " " < c <= "~"])
    raise ValueError("'%s' is not a setting; the nearest is %s" % (word, nearest(name, NAMES)))


def nearest(word: str, known: "tuple[str, ...]") -> str:
    """A name that holds the word, else the one with the fewest edits and the closest length."""
    word = word[:24]
    return min(
        (len(word) < 3 or word not in name, _distance(word, name), abs(len(word) - len(name)), name)
        for name in known
    )[-1]


def _distance(first: str, second: str) -> int:
    """The number of one-letter edits between two words."""
    row = list(range(len(second) + 1))
    for letter in first:
        diagonal = row[0]
        row[0] += 1
        for index, other in enumerate(second):
            edits = min(row[index] + 1, row[index + 1] + 1, diagonal + (letter != other))
            diagonal, row[index + 1] = row[index + 1], edits
    return row[-1]


def parse_value(name: str, typed: str) -> "Any":
    """A valid value, or None for an empty one, which stands for the default."""
    text = trimmed(typed)
    if not name.endswith(("password", "_name", "_user")):
        text = trimmed(text.split("#")[0])
    if len(text) > 1 and text[0] + text[-1] in _QUOTES:
        text = text[1:-1]
    if not text:
        return None
    if any(c < " " or "\x7f" <= c < "\xa0" for c in text.replace("\t", " ")):
        raise ValueError(name + " must not hold control characters")
    if name == "systems":
        return _systems(text)
    rule = CHOICES.get(name) or LIMITS.get(name) or {row[0]: row[2] for row in DEVICE}[name]
    if isinstance(rule, int):
        return _text(name, text, rule)
    if isinstance(rule[0], int):
        return _number(name, text, rule)
    return _choice(name, text, rule)


def format_value(value: "Any") -> str:
    """The text that `parse_value` reads back as `value`."""
    text = str(value)
    return '"%s"' % text if text != trimmed(text) or text[0] + text[-1] in _QUOTES else text


def _number(name: str, text: str, limits: "Any") -> int:
    digits = text[1:] if text[0] == "+" else text
    if 0 < len(digits) < 10 and _only(digits, "", letters=False):
        value = int(digits, 10)
        if limits[0] <= value <= limits[1]:
            return value
    raise ValueError(
        "%s must be a whole number from %d to %d, not '%s'"
        % (name, limits[0], limits[1], text[:24])
    )


def _choice(name: str, text: str, words: "Any") -> str:
    word = plain_name(text).replace("_", "-")
    if "on" in words:
        word = _SWITCH_WORDS.get(word, word)
    if word not in words:
        raise ValueError("%s must be one of %s, not '%s'" % (name, ", ".join(words), text[:24]))
    return word


def _systems(text: str) -> str:
    letters = ""
    for word in text.upper().replace(",", " ").replace("+", " ").split():
        letters += SYSTEM_LETTERS[_SYSTEM_NAMES.index(word)] if word in _SYSTEM_NAMES else word
    if not letters or any(letter not in SYSTEM_LETTERS for letter in letters):
        raise ValueError(
            "systems must be from G (GPS), E (Galileo), C (BeiDou), J (QZSS), R (GLONASS)"
        )
    return "".join([letter for letter in SYSTEM_LETTERS if letter in letters])


def _sentences(text: str) -> str:
    words = text.upper().replace(",", " ").replace("+", " ").replace("$", " ").split()
    words = [word[2:] if word.startswith(("GN", "GP")) else word for word in words]
    if not words or any(word not in SENTENCES for word in words):
        raise ValueError("nmea_sentences must be some of " + " ".join(SENTENCES))
    return " ".join([name for name in SENTENCES if name in words])


def _text(name: str, text: str, longest: int) -> str:
    if name == "receiver_bytes":
        text = "".join(text.lower().replace("0x", "").replace(",", " ").split())
        if not text or len(text) & 1 or not _only(text, "abcdef", letters=False):
            raise ValueError("receiver_bytes must be pairs of hex digits, such as b5 62 06 01")
    elif name == "base_position":
        from tinyrtk.device.coordinates import parse_position

        parse_position(text)
    elif name == "geoid_separation_m":
        from tinyrtk.device.coordinates import parse_separation_mm

        parse_separation_mm(text)
    elif name == "baseline_length_m":
        from tinyrtk.device.antenna_text import parse_length_mm

        parse_length_mm(text)
    elif name.endswith("antenna_mm"):
        from tinyrtk.device.antenna_text import parse_offsets_um

        parse_offsets_um(name, text)
    elif name == "nmea_sentences":
        text = _sentences(text)
    elif name == "ntrip_host":
        if not _only(text, ".-_") or not all(0 < len(part) < 64 for part in text.split(".")):
            raise ValueError(
                "ntrip_host must be a bare name or IPv4 address; "
                "the port, mount point and user have settings of their own"
            )
    elif name == "ntrip_mount":
        text = text.lstrip("/")
        if not text or not _only(text, "._-+~/"):
            raise ValueError("ntrip_mount may hold only letters, digits and . _ - + ~ /")
    elif name == "ntrip_user" and ":" in text:
        raise ValueError("ntrip_user must not hold a colon; the password is ntrip_password")
    if len(text.encode()) > longest:
        raise ValueError("%s is longer than %d bytes" % (name, longest))
    return text


def _only(text: str, others: str, letters: bool = True) -> bool:
    return all(
        "0" <= c <= "9" or c in others or (letters and ("a" <= c <= "z" or "A" <= c <= "Z"))
        for c in text
    )
