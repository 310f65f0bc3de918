"""Start-up commands, judged by stand-in receivers, and read by pyubx2 and pynmeagps as well."""

import contextlib
import functools
import io

import pytest
from pynmeagps import calc_checksum
from pyubx2 import SETPOLL, UBXReader

from support.bench_board import bench_board
from tinyrtk_host.simulation import Scenario, Simulation, tracks
from tinyrtk_host.virtual.receivers import RECEIVERS

FIRST_BAUDS = (9_600, 19_200, 38_400, 57_600, 115_200, 230_400, 460_800, 921_600)


@functools.cache
def steps(interval_s):
    satellites = Scenario(systems="GEC", epochs=1)
    names = next(iter(Simulation(satellites))).rover.names()
    few = tuple(next(name for name in names if name[0] == letter) for letter in "GEC")
    scenario = Scenario(
        epochs=150 if interval_s == 1 else 500,
        interval_s=interval_s,
        satellites=few,
        track=tracks.static(),
    )
    return list(Simulation(scenario))


class Desk:
    def __init__(self, board, receiver, sky):
        self.board, self.receiver, self._sky = board, receiver, list(sky)
        self._first_ns = sky[0].time_ns
        self.now_ms = 0
        self.heard = b""
        board.rover.on_write = lambda data: receiver.write(bytes(data), board.rover.baud)

    def wait(self, duration_ms, until=None):
        text, self.heard = "", b""
        for _ in range(duration_ms // 50):
            while self._sky[0].time_ns - self._first_ns <= self.now_ms * 1_000_000:
                self.receiver.observe(self._sky.pop(0))
            self.now_ms += 50
            data = self.receiver.read(self.now_ms, self.board.rover.baud)
            self.heard += data
            for piece in (data[:7], data[7:]):  # an answer straddles two reads
                self.board.rover.arrive(piece)
                text += self.board.wait(25, 25)
            if until and until in text:
                break
        return text

    def report(self):
        return self.wait(40_000, "# receiver: ").partition("# receiver: ")[2].partition("\r")[0]

    def epochs_in(self, duration_ms):
        counters = self.board.device.runner.rover.rover_decoder.counters
        self.wait(100)  # the last command has its effect
        before = counters.epochs
        self.wait(duration_ms)
        return counters.epochs - before


@contextlib.contextmanager
def desk(model, stored=None, interval_s=1, **values):
    with bench_board(**{"receiver": "auto"} | values) as board:
        yield Desk(board, RECEIVERS[model](**stored or {}), steps(interval_s))


def ubx_messages(data):
    reader = UBXReader(io.BytesIO(data), msgmode=SETPOLL, protfilter=2, quitonerror=2)
    return [message for _, message in reader]


@pytest.mark.parametrize("baud", FIRST_BAUDS)
def test_a_receiver_is_found_at_any_usual_rate(baud):
    with desk("f9p", {"baud": baud}) as bench:
        assert bench.report() == f"ublox-f9 acknowledged at {max(baud, 115_200)} baud, 1 Hz"
        assert bench.epochs_in(3_000) == 3
        assert bench.receiver.stored["baud"] == baud


@pytest.mark.parametrize("model", ["f9p", "m8t", "lg290p", "um980"])
def test_a_new_receiver_baud_moves_both_ends(model):
    with desk(model) as bench:
        bench.report()
        for baud in (230_400, 115_200):
            bench.board.type(f"set receiver_baud {baud}")
            assert f"acknowledged at {baud} baud, 1 Hz" in bench.report()
            assert bench.receiver.baud == bench.board.rover.baud == baud
            assert bench.epochs_in(3_000) == 3


def test_only_our_port_of_a_um980_is_moved():
    with desk("um980", {"port": "COM2"}, receiver_baud=460_800) as bench:
        assert bench.report() == "um980 acknowledged at 460800 baud, 1 Hz"
        assert not {"COM1", "COM3"} & set(bench.receiver.settings)


def test_an_lc29h_is_followed_until_it_restarts_at_the_new_rate():
    with desk("lc29h", receiver_baud=460_800) as bench:
        assert "at 115200 baud, 1 Hz; it did not move to 460800 baud, and may" in bench.report()
        assert bench.epochs_in(3_000) == 3
        bench.receiver.power_cycle()
        assert bench.report() == "lc29h acknowledged at 460800 baud, 1 Hz"


@pytest.mark.parametrize(
    ("model", "baud"),
    [("f9p", 460_800), ("m8t", 230_400), ("lg290p", 460_800), ("um980", 230_400)],
)
def test_ten_hertz_gets_a_line_that_carries_it(model, baud):
    with desk(model, interval_s=0.1, receiver_rate_hz=10) as bench:
        report = bench.report()
        assert f"at {baud} baud, 10 Hz" in report
        assert report.endswith("; 115200 baud is too slow")
        assert bench.epochs_in(1_000) == 10


def test_a_profiles_rate_for_rtk_follows_the_method():
    with desk("f9p", interval_s=0.1, rtk_rate_hz=5) as bench:
        assert "at 230400 baud, 5 Hz" in bench.report()
        assert bench.epochs_in(1_000) == 5
        for method, rate_hz in ("supf", 1), ("rtk", 5):
            bench.board.type(f"set method {method}")
            assert f"at 230400 baud, {rate_hz} Hz" in bench.report()


def test_a_line_that_cannot_be_made_fast_enough_gets_fewer_epochs_and_says_so():
    with desk("f9p", {"baud": 115_200}, 0.1, receiver_rate_hz=10) as bench:
        keys = bench.receiver._KEYS
        bench.receiver._KEYS = keys | {0x40520001: ("uart1", "baud", 9_600, 115_200)}
        assert bench.report() == (
            "ublox-f9 acknowledged at 115200 baud, 2 Hz; it did not move to 460800 baud; "
            "too slow for 10 Hz, which can take 389520 baud"
        )
        assert bench.epochs_in(2_000) == 4


@pytest.mark.parametrize(
    ("model", "stored", "ending"),
    [
        ("um980", {}, "2 Hz; it has no rate of 4 Hz"),
        ("lc29h", {}, "1 Hz; it has no rate of 4 Hz"),
        ("lg290p", {"fix_ms": 1_000}, "1 Hz; it fixes only every 1000 ms; it has no rate of 4 Hz"),
    ],
)
def test_a_rate_that_the_receiver_lacks_is_named(model, stored, ending):
    with desk(model, stored, receiver_rate_hz=4) as bench:
        assert ending in bench.report()


def test_pyubx2_reads_an_f9_s_commands_as_meant():
    with desk("f9p", receiver="ublox-f9", receiver_rate_hz=5, altitude="sea-level") as bench:
        bench.report()
        question, *_, move, _, told = ubx_messages(bench.board.rover.sent)
    assert question.CFG_UART1INPROT_UBX == 1
    assert move.CFG_UART1_BAUDRATE == 230_400
    assert {(each.ram, each.bbr, each.flash) for each in (question, move, told)} == {(1, 0, 0)}
    assert told.CFG_MSGOUT_UBX_RXM_RAWX_UART1 == told.CFG_MSGOUT_UBX_RXM_SFRBX_UART1 == 1
    assert told.CFG_MSGOUT_UBX_NAV_POSLLH_UART1 == 1
    assert (told.CFG_UART1OUTPROT_UBX, told.CFG_UART1OUTPROT_NMEA) == (1, 0)
    assert (told.CFG_RATE_MEAS, told.CFG_RATE_NAV) == (200, 1)


def test_on_its_own_usb_an_f9_keeps_its_uart_as_it_was():
    with desk("f9p", {"port": "usb", "baud": 115_200}, receiver_rate_hz=10) as bench:
        bench.board.hardware.rover.is_usb = True
        assert bench.report() == "ublox-f9 acknowledged on USB, 10 Hz"
        assert bench.epochs_in(2_000) == 2
        told = ubx_messages(bench.board.rover.sent)[1:]
    assert "UART1" not in str(told) and told[0].CFG_MSGOUT_UBX_RXM_RAWX_USB == 1


def test_pyubx2_reads_an_m8_s_commands_as_meant():
    with desk("m8t", receiver="ublox-m8") as bench:
        bench.report()
        sent = bytes(bench.board.rover.sent)
    told = {each.identity: each for each in ubx_messages(sent)}
    port, rate, save, reset = (told["CFG-" + name] for name in ("PRT", "RATE", "CFG", "RST"))
    assert (port.portID, port.baudRate, port.charLen, port.parity) == (1, 115_200, 3, 4)
    assert (port.inUBX, port.outUBX, port.outNMEA) == (1, 1, 0)
    assert (rate.measRate, rate.navRate) == (1_000, 1)
    assert (save.devBBR, save.devFlash, save.clearMask) == (1, 0, bytes(4))
    assert (reset.resetMode, reset.eph) == (0, 0)
    assert "RXM-RAWX" in str(told["CFG-MSG"])


@pytest.mark.parametrize(
    ("systems", "stored", "enabled", "restarts"),
    [
        ("GECJR", {}, "GECJ", 1),
        ("GECJR", {"gnss": "GECJ"}, "GECJ", 0),
        ("GER", {}, "GEJR", 1),
        ("G", {}, "GJ", 0),
        ("CR", {}, "C", 0),
        ("GECJR", {"has_galileo": False}, "GJR", 0),
        ("GECJ", {"has_galileo": False}, "GCJ", 0),
    ],
)
def test_an_m8_gets_the_systems_that_the_engine_uses(systems, stored, enabled, restarts):
    with desk("m8t", stored) as bench:
        bench.board.device.settings.choose("systems", systems)
        assert bench.report() == f"ublox-m8 acknowledged at 115200 baud, 1 Hz, systems {enabled}"
        assert (bench.receiver.systems(), bench.receiver.restarts) == (enabled, restarts)


def test_an_m8_with_no_raw_output_is_left_as_it_was_and_reported_once():
    with desk("m8t", {"has_raw": False}) as bench:
        assert bench.wait(40_000).count("set-up refused (RXM-RAWX)") == 1
        assert bench.receiver.settings == bench.receiver.stored
        assert bench.receiver.stored["gnss"] == "GJR"


@pytest.mark.parametrize("model", ["m8t", "lg290p"])
def test_a_receiver_that_forgets_is_restarted_only_once(model):
    with desk(model) as bench:
        bench.report()
        bench.receiver.stored = dict(bench.receiver.factory)
        bench.receiver.power_cycle()
        bench.wait(30_000)
        assert (bench.epochs_in(2_000), bench.receiver.restarts) == (2, 2)


def test_an_lg290p_stores_one_setting_and_only_when_it_must():
    with desk("lg290p") as bench:
        assert bench.report() == "lg290p acknowledged at 460800 baud, 1 Hz"
        stored = bench.receiver.stored
        assert stored == bench.receiver.factory | {"rtcm": "4,0,-90.0,07,06,2,10"}
        for line in bytes(bench.board.rover.sent).split(b"$")[1:]:
            body, _, rest = line.partition(b"*")
            assert rest[:2].decode() == calc_checksum(body.decode())
    with desk("lg290p", stored) as bench:
        bench.report()
        assert b"SAVEPAR" not in bench.board.rover.sent


@pytest.mark.parametrize("model", ["f9p", "m8t", "lc29h", "lg290p", "um980"])
def test_the_receiver_s_geoid_is_switched_on_when_heights_need_it(model):
    with desk(model, altitude="sea-level") as bench:
        bench.report()
        bench.wait(2_000)
        assert b"\xb5\x62\x01\x02" in bench.heard or b"$GNGGA" in bench.heard


@pytest.mark.parametrize(
    ("model", "stored"), [("f9p", {"rawx": 1, "nmea": 0}), ("um980", {"logs": {"RTCM1074": 1_000}})]
)
def test_a_receiver_that_cannot_hear_is_found_by_what_it_sends(model, stored):
    with desk(model, stored | {"baud": 230_400}) as bench:
        bench.board.rover.on_write = len
        assert bench.report().startswith("no acknowledgement, but raw data arrive at 230400 baud")
        assert bench.epochs_in(20_000) == 20


@pytest.mark.parametrize("baud", [4_800, 9_600])
def test_a_u_blox_that_floods_a_slow_line_and_loses_its_answers_is_still_moved(baud):
    with desk("m8t", {"rawx": 1, "period_ms": 100, "baud": baud}, 0.1) as bench:
        assert "acknowledged at 115200 baud" in bench.report()
        assert bench.receiver.lost_messages


def test_no_receiver_is_reported_once():
    with bench_board(receiver="auto") as board:
        assert board.wait(60_000).count("no acknowledgement at 115200 baud or any usual rate") == 1


def test_a_lost_acknowledgement_is_asked_for_again():
    with desk("um980") as bench:
        send, lost = bench.receiver.send, []

        def lossy(*messages):
            if b"RTCM1074" in b"".join(messages) and not lost:
                return lost.append(messages)
            return send(*messages)

        bench.receiver.send = lossy
        assert bench.report() == "um980 acknowledged at 115200 baud, 1 Hz"
        assert lost


def test_a_receiver_is_left_alone_while_it_sends_and_set_up_again_when_it_restarts():
    with desk("f9p") as bench:
        bench.report()
        sent = len(bench.board.rover.sent)
        assert bench.epochs_in(25_000) == 25
        assert len(bench.board.rover.sent) == sent
        bench.receiver.power_cycle()
        bench.wait(20_000)
        assert bench.epochs_in(2_000) == 2


def test_the_set_up_goes_on_after_an_exception():
    def fail(data):
        bench.board.rover.on_write = pass_on
        raise OSError("once")

    with desk("f9p") as bench:
        pass_on, bench.board.rover.on_write = bench.board.rover.on_write, fail
        assert "acknowledged" in bench.report()


def test_custom_bytes_are_sent_as_given():
    with bench_board() as board:
        board.type("set receiver_bytes 0xB5, 62 0d0A")
        board.type("set receiver custom")
        assert "sent 4 custom bytes" in board.wait(1_000)
        assert board.rover.sent == b"\xb5\x62\r\n"


def test_after_a_change_of_systems_the_receiver_is_sought_at_the_rate_in_use():
    with desk("f9p", receiver_rate_hz=5) as bench:
        assert "acknowledged at 230400 baud" in bench.report()
        bench.board.type("set systems GE")
        assert bench.board.rover.baud == 230_400
        assert "acknowledged at 230400 baud" in bench.wait(1_000)
