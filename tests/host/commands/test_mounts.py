"""`tinyrtk mounts`, against scripted casters on loopback."""

import pytest

from support.console_lines import free_port
from support.loopback import scripted_caster
from tinyrtk_host.cli import main

TABLE = (
    b"CAS;localhost;2101;Test;Nobody;0;IRL;53.0;-9.0\r\n"
    b"STR;FAR;K\xf6ln\x1b[2J;RTCM 3.1;1004(1),1006(10);2;GPS;N;DEU;54.00;351.00;0;0;x;none;N\r\n"
    b"STR;BLANK;;RTCM 3.2;;2;GPS;N;IRL;0.00;0.00;1;1;x;none;B;N;1;\r\n"
    b'STR;NEAR;Roof";"west;RTCM 3.2;1005(10),1077(1);2;GPS+GAL;N;IRL;53,10;-9.00;0;0;x;none;B;N\r\n'
    b"STR;CUT;short\r\n"
    b"ENDSOURCETABLE\r\n"
)
CHUNKS = b"".join(b"%x\r\n%s\r\n" % (len(p), p) for p in (TABLE[:99], TABLE[99:], b""))
FIRST_VERSION = b"SOURCETABLE 200 OK\r\nContent-Type: text/plain\r\n\r\n" + TABLE
SECOND_VERSION = b"HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n" + CHUNKS


def mounts(capsys, replies, *more):
    with scripted_caster(*replies) as (port, requests):
        status = main(["mounts", f"ntrip://127.0.0.1:{port}/IGNORED", *more])
    assert requests[-1].startswith(b"GET / HTTP")
    return status, *capsys.readouterr()


@pytest.mark.parametrize("replies", [[FIRST_VERSION], [SECOND_VERSION], [b"", FIRST_VERSION]])
def test_the_nearest_comes_first_with_its_messages(capsys, replies):
    status, out, err = mounts(capsys, replies, "--near", "53", "-9")
    rows = [line.split() for line in out.splitlines()[1:]]
    assert (status, err) == (0, "")
    # A degree of latitude is 111.3 km there.
    assert [row[:2] for row in rows[:3]] == [["NEAR", "11.1"], ["FAR", "111.3"], ["BLANK", "-"]]
    assert rows[0][2:] == ["Roof,west", "login", "RTCM", "3.2", "GPS+GAL", "1005(10),1077(1)"]
    assert "login,GGA" in rows[2] and "login" not in rows[1] and rows[3][0] == "CUT"
    assert "Köln" in out and "\x1b" not in out


def test_a_table_that_is_cut_short_is_listed_by_name_with_a_warning(capsys):
    status, out, err = mounts(capsys, [FIRST_VERSION[:-30]])
    assert [line.split()[0] for line in out.splitlines()] == ["mount", "BLANK", "FAR", "NEAR"]
    assert status == 0 and "cut short" in err


@pytest.mark.parametrize(
    ("reply", "message"),
    [(b"HTTP/1.1 401 No\r\n\r\n", "USER@"), (b"HTTP/1.1 200 OK\r\n\r\n<html>", "no table")],
)
def test_other_replies_are_errors(capsys, reply, message):
    status, out, err = mounts(capsys, [reply])
    assert (status, out) == (1, "") and message in err


def test_no_caster_is_an_error(capsys):
    assert main(["mounts", f"127.0.0.1:{free_port()}"]) == 1
    assert "connection refused" in capsys.readouterr().err
