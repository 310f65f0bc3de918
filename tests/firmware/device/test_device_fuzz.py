import contextlib
import tempfile

import pytest
from hypothesis import given
from hypothesis import strategies as st

from support.bench_board import bench_board
from tinyrtk.device import dns, ntrip, settings_file
from tinyrtk.device.console import LONGEST_LINE
from tinyrtk.device.coordinates import parse_position
from tinyrtk.device.ntrip_reply import Reply
from tinyrtk.device.setting_text import parse_value
from tinyrtk.device.settings import NAMES, Settings
from tinyrtk.options import is_on_earth

NUMBERS = st.from_regex(r"[-+NW]?\d{0,7}[.,]?\d{0,10}[°SEm ]?", fullmatch=True)
POSITIONS = st.lists(NUMBERS, min_size=2, max_size=4).map(" ".join)
VALUES = st.one_of(
    st.text(max_size=12),
    st.text("\"' #=:\\\r\n\t\u00a0\u201c\u201da1/.", max_size=8),
    st.integers(-1, 200).map(str),
    st.sampled_from(["on", "static", "supf", "custom", "lc29h", "GE", "b5 62"]),
    POSITIONS,
)
PAIRS = st.tuples(st.sampled_from(NAMES), VALUES)
FILES = st.builds(
    lambda pairs, code: "\n".join(map(" = ".join, pairs)).encode(code, "replace"),
    st.lists(PAIRS, max_size=3),
    st.sampled_from(["utf-8", "utf-16", "utf-16-be", "latin-1"]),
)


@given(st.binary(max_size=200) | FILES)
def test_any_file_gives_usable_settings_or_one_line(data):
    settings = Settings()
    try:
        settings.chosen = settings_file.parse(data)
    except ValueError as problem:
        assert type(problem) is ValueError
        assert "\n" not in str(problem)
        assert "\r" not in str(problem)
    assert settings.options().satellites >= 5


@given(st.lists(PAIRS, max_size=8))
def test_accepted_values_survive_a_save_and_add_no_line_to_a_request(pairs):
    settings = Settings()
    for name, text in pairs:
        with contextlib.suppress(ValueError):
            settings.choose(name, parse_value(name, text))
    with tempfile.TemporaryDirectory() as folder:
        settings_file.save(settings.chosen, folder + "/s")
        assert settings_file.load(folder + "/s") == settings.chosen
    lines = ntrip.request(settings, 1).splitlines()
    assert len(lines) == 4 + bool(settings["ntrip_user"] or settings["ntrip_password"])
    assert len(lines[0].split()) == 3


@given(POSITIONS | st.text("nsew .,-1", max_size=12))
def test_any_position_is_on_earth_or_refused(text):
    try:
        assert is_on_earth(parse_position(text))
    except ValueError as problem:
        assert str(problem).startswith("base_position")


COMMANDS = st.one_of(
    st.binary(max_size=40),
    st.just(b"x" * 500),
    st.sampled_from([b"status", b"sats", b"get", b"save", b"capture on", b"reset engine"]),
    PAIRS.map(lambda pair: "set {} {}".format(*pair).encode()),
)


@given(st.lists(st.tuples(COMMANDS, st.sampled_from([b"\r", b"\r\n", b""])), max_size=6))
def test_no_typing_breaks_the_rover_or_forges_a_sentence(typed):
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder), bench_board() as board:
        keys = b"".join(map(b"".join, typed))
        board.terminal.keys.write(keys)
        text = board.wait(len(keys) // 64 + 1, 1)
        assert board.device.restarts == 0, text
        assert len(board.terminal.console._typed) <= LONGEST_LINE + 1
        assert {line[0] for line in text.replace("\r", "\n").split("\n") if line} <= set("#>@ ")


def decoded(data, sizes):
    reply, body = Reply(), b""
    for size in [*sizes, len(data)]:
        buffer, data = bytearray(data[:size]), data[size:]
        body += buffer[: reply.decode(buffer, len(buffer))]
        assert len(reply._line) <= 80
    return body, reply.failure


SIZES = st.lists(st.integers(0, 30), max_size=20)
CHUNKED = b"HTTP/1.1 200 OK\r\nTransfer-Encoding: Chunked\r\n\r\n"
HEADS = [b"ICY 200 OK\r\n", b"HTTP/1.0 200 OK\nServer: " + b"x" * 300 + b"\n\n", CHUNKED]


@given(st.sampled_from(HEADS), st.lists(st.binary(min_size=1, max_size=40), max_size=5), SIZES)
def test_a_reply_gives_its_body_in_any_pieces(head, parts, sizes):
    sent = [b"%X\r\n%s\r\n" % (len(part), part) if head == CHUNKED else part for part in parts]
    assert decoded(head + b"".join(sent), sizes) == (b"".join(parts), "")


@given(st.sampled_from([b"", *HEADS]), st.binary() | st.text("0b1x-_;\r\n ").map(str.encode), SIZES)
def test_any_reply_reads_the_same_in_any_pieces(head, rest, sizes):
    assert decoded(head + rest, sizes) == decoded(head + rest, [])


@pytest.mark.parametrize(
    ("data", "failure"),
    [
        (b"HTTP/1.1 401 Unauthorized\r\n\r\nbody", "denied"),
        (b"ERROR - Bad Password\r\n", "denied"),
        (b"HTTP/1.1 404 Not Found\r\n", "no-mount"),
        (b"HTTP/1.1 200 OK\r\nContent-Type: gnss/sourcetable\r\n\r\nSTR;", "no-mount"),
        (b"HTTP/1.1 200 OK\r\nContent-Type: text/html\r\n\r\n<", "bad-reply"),
        (b"HTTP/1.1 302 Found\r\n", "bad-reply"),
        (b"x" * 9_000, "bad-reply"),
        (CHUNKED + b"-1\r\nbody", "bad-reply"),
        (CHUNKED + b"0\r\n\r\n", "closed"),
    ],
    ids=range(9),
)
def test_refusals_pass_nothing_to_the_decoder(data, failure):
    assert decoded(data, []) == (b"", failure)


@given(st.binary(max_size=80))
def test_any_name_server_reply_gives_an_address_or_nothing(rest):
    address = dns.first_address(bytes(7) + b"\3" + bytes(4) + rest, 12)
    assert address == "" or dns.is_address(address)
