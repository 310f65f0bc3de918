import pytest
from pynmeagps import NMEAReader
from pyubx2 import GET, UBXMessage

from support.bench_board import bench_board, simulated
from support.console_lines import sentences, statuses
from tinyrtk.device.geoid import separation_mm
from tinyrtk.device.setting_text import parse_value
from tinyrtk.protocols.nmea import sentence

EVERYTHING = "GGA RMC VTG GSA GSV GST ZDA PTRTK"


def receivers_gga(quality, separation):
    return sentence(f"GNGGA,1,3600.1,N,12800.3,E,{quality},9,1,99.9,M,{separation},M,,").encode()


def test_every_sentence_reaches_the_uart_whole_and_the_sky_agrees_with_sats():
    with bench_board(nmea_uart="on", nmea_sentences=EVERYTHING) as board:
        board.feed(simulated()[:2])
        board.base.sent.clear()
        text = board.feed(simulated()[2:3])
        assert board.base.sent.decode() == text
        assert len(text) > 512 >= board.base.longest_write
        assert {line.msgID for line in sentences(text)} == {*EVERYTHING.split()[:-1], "TRTK"}
        listed = [row.split()[2:5] for row in board.type("sats").splitlines() if "# sat " in row]
        shown = [
            [{"GP": "G", "GA": "E"}[line[1:3]] + parts[at], parts[at + 1], parts[at + 3]]
            for line in text.splitlines()
            if line[3:6] == "GSV" and (parts := line.split(","))
            for at in range(4, len(parts) - 1, 4)
        ]
        assert sorted(shown) == sorted([name, up.zfill(2), dbhz] for name, up, dbhz in listed)
        assert len(shown) == 10


def test_a_pure_stream_has_sentences_alone_and_still_takes_commands():
    with bench_board() as board:
        assert "= GGA VTG" in board.type("set nmea_sentences vtg, $GPGGA")
        assert "some of GGA RMC" in board.type("set nmea_sentences GGA GLL")
        board.type("set nmea_console only")
        text = board.feed(simulated()[:2]) + board.type("$PASHQ,RID*28") + board.wait(6_000)
        kinds = [NMEAReader.parse(line + "\r\n").msgID for line in text.splitlines()]
        assert kinds == ["GGA", "VTG"] * (len(kinds) // 2)
        assert [gga.quality > 0 for gga in sentences(text, "GGA")][:3] == [True, True, False]
        assert "# solution: none" in board.type("status")
        board.type("set nmea_console on")
        assert "nearest is" in board.type("stauts")


def test_sea_level_comes_from_the_receiver_or_a_set_value():
    with bench_board(mode="static") as board:

        def altitude(index):
            gga = sentences(board.feed(simulated()[index : index + 1]), "GGA")[0]
            return gga.alt, gga.sep

        ellipsoidal_m, zero = altitude(0)
        assert zero == 0
        assert "empty until the receiver" in board.type("set altitude sea-level")
        board.rover.arrive(receivers_gga(0, "17.0"))
        assert altitude(1) == ("", "")
        board.type("reset engine")
        board.rover.arrive(receivers_gga(1, "27.3"))
        assert altitude(2) == (pytest.approx(ellipsoidal_m - 27.3, abs=3), 27.3)
        board.type("set geoid_separation_m -30,125 m")
        board.rover.arrive(receivers_gga(1, "27.3"))
        assert altitude(3) == (pytest.approx(ellipsoidal_m + 30.125, abs=3), -30.125)


@pytest.mark.parametrize(
    ("name", "fields", "expected_mm"),
    [
        ("NAV-PVT", {"fixType": 3, "hAcc": 900}, -28_500),
        ("NAV-PVT", {"fixType": 0, "hAcc": 900}, None),
        ("NAV-POSLLH", {"hAcc": 900}, -28_500),
        ("NAV-POSLLH", {"hAcc": 0xFFFFFFFF}, None),
    ],
)
def test_the_separation_in_ubx_counts_only_with_a_position(name, fields, expected_mm):
    frame = UBXMessage("NAV", name, GET, height=1_500, hMSL=30_000, **fields).serialize()
    assert separation_mm(memoryview(frame)) == expected_mm


@pytest.mark.parametrize("text", ["47 N", "1e2", "-", "m", "4700", "1.2.3"])
def test_a_bad_separation_is_refused(text):
    with pytest.raises(ValueError, match="geoid_separation_m must be"):
        parse_value("geoid_separation_m", text)
    assert separation_mm(memoryview(receivers_gga(1, text))) is None


def test_signals_that_found_no_room_are_reported():
    with bench_board(signals=12) as board:
        dropped = int(statuses(board.feed(simulated()[:3]))[-1]["dropped_signals"])
        assert dropped > 0
        assert f"room: {dropped} usable signals" in board.type("status")
        board.type("set signals")
        assert statuses(board.feed(simulated()[3:5]))[-1]["dropped_signals"] == "0"
        assert "room:" not in board.type("status")
