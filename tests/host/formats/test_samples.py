"""Recorded files, against their published counts and against convbin."""

import subprocess

import pytest

from support import convbin
from support import rinex_samples as rinex
from support.needs import program, shared_file
from tinyrtk import records
from tinyrtk.ephemeris import CHANNEL, GROUP_DELAY, TOE, Ephemeris
from tinyrtk.epoch import HAS_PHASE, NO_CHANNEL
from tinyrtk.signals import GLONASS, SYSTEM_OF, on_channel, satellite_name
from tinyrtk_host.formats.raw_log import RawLog
from tinyrtk_host.formats.recognition import recognise
from tinyrtk_host.inspection.report import describe

# The number of epoch records, or of observation messages of one system, in each file.
EPOCHS = {
    "rinex/14601736.18o": 3,
    "rinex/ACOR00ESP_R_20213550000_01D_30S_MO.rnx": 25,
    "rinex/GEOP092I.24o": 599,
    "rinex/delf0010.21o": 105,
    "rinex/zegv0010.21o": 19,
    "hatanaka/KMS300DNK_R_20221591000_01H_30S_MO.crx": 19,
    "novatel/oemv_200911218.gps": 46,
    "rtcm3/GMSD7_20121014.rtcm3": 257,
    "rtcm3/eph.rtcm": 0,
    "rtcm3/mixed-msm-legacy.rtcm": 34,
    "rtcm3/msm7.rtcm": 36,
    "rtcm3/piksi-5Hz.rtcm3": 38,
    "rtcm3/pygpsdata-NTRIP-USCL00CHL0.log": 1,
    "rtcm3/pygpsdata-rtcm3.log": 158,
    "rtcm3/testglo.rtcm3": 186,
    "ubx/20210825-081545-ubx-nmea-data.ubx": 84,
    "ubx/F9T-L2-5min.ubx": 299,
    "ubx/gnss_1730.ubx": 536,
    "ubx/pygpsdata_testobsnavdata.log": 75,
    "ubx/rxm_sfrbx.ubx": 0,
    "ubx/ubx_20080526.ubx": 242,
}
NAVIGATION = [
    "14601736.18n",
    "2024_09_20_10_17_06.nav",
    "BRDC00IGS_R_20201360000_01D_MN.rnx",
    "BRDM00DLR_R_20130010000_01D_MN.rnx",
    "KMS300DNK_R_20221591000_01H_MN.rnx",
    "cbw10010.21n",
    "ceda2100.18e",
    "qzss_nav3.14n",
]


@pytest.mark.parametrize("name", EPOCHS)
def test_epochs(name):
    (log,) = recognise(shared_file(f"formats/{name}"))
    report = describe(log)
    assert (report["epochs"], report["corrupt_frames"]) == (EPOCHS[name], 0)


@pytest.mark.parametrize("name", NAVIGATION)
def test_every_ephemeris_record_of_a_supported_system_is_read(name):
    path = shared_file(f"formats/rinex/{name}")
    lines = path.read_text().partition("END OF HEADER")[2].splitlines()[1:]
    is_version_2 = float(path.read_text()[:9]) < 3
    expected = len(lines) / 8 if is_version_2 else sum(line[0] in "GECJR" for line in lines)
    found, warnings = rinex.packed(path)
    assert (len(found), warnings) == (expected, [])


@pytest.mark.parametrize(
    ("compact", "plain"),
    [
        ("delf0010.21d", "delf0010.21o"),
        ("zegv0010.21d", "zegv0010.21o"),
        ("ACOR00ESP_R_20213550000_01D_30S_MO.crx", "ACOR00ESP_R_20213550000_01D_30S_MO.rnx"),
    ],
)
def test_hatanaka_equals_its_twin(compact, plain):
    twin = rinex.packed(shared_file(f"formats/rinex/{plain}"))
    assert rinex.packed(shared_file(f"formats/hatanaka/{compact}")) == twin


@pytest.mark.parametrize("name", ["delf0010.21o", "zegv0010.21o"])
def test_version_2_equals_convbins_version_3_of_it(tmp_path, name):
    path = shared_file(f"formats/rinex/{name}")
    words = [program("convbin"), "-r", "rinex", "-v", "3.04", "-f", "5", "-o", tmp_path / "3", path]
    subprocess.run(words, check=True, capture_output=True)
    phases = [
        [
            (time_ns, {key: each[3] for key, each in signals.items() if each[3]})
            for time_ns, signals in map(rinex.signals, rinex.packed(source)[0])
        ]
        for source in (path, tmp_path / "3")
    ]
    assert phases[0] == phases[1] != []


def test_a_raw_log_and_convbins_rinex_of_it_give_the_engine_the_same(tmp_path):
    path = shared_file("formats/ubx/20210825-081545-ubx-nmea-data.ubx")
    epochs, ephemerides = [], {}
    log = RawLog(
        recognise(path)[0].file,
        on_epoch=lambda epoch: epochs.append(rinex.signals(records.pack_epoch(epoch))),
        on_ephemeris=lambda e: ephemerides.update({(e.satellite, e.values[TOE]): list(e.values)}),
    )
    convbin.convert(path, tmp_path, log.known_time_ns / 1e9)
    converted = map(rinex.signals, rinex.packed(tmp_path / "log.obs")[0])
    channels = {satellite_name(key[0]): values[CHANNEL] for key, values in ephemerides.items()}
    phases = 0
    for (raw_ns, raw), (time_ns, signals) in zip(epochs, converted, strict=True):
        assert abs(raw_ns - time_ns) < 100
        for name in raw.keys() & signals.keys():
            assert abs(raw[name][2] - signals[name][2]) <= 501
            if raw[name][1] & signals[name][1] & HAS_PHASE:
                channel = channels.get(name[0], 0) if signals[name][1] & NO_CHANNEL else 0
                if name[0] in channels or not signals[name][1] & NO_CHANNEL:
                    assert abs(raw[name][3] - on_channel(signals[name][3], channel)) <= 127
                phases += 1
    assert phases > 1000
    systems = set()
    for payload in rinex.packed(tmp_path / "log.nav")[0]:
        read = records.unpack_ephemeris(payload, Ephemeris())
        decoded = ephemerides[read.satellite, read.values[TOE]]
        assert list(read.values[:GROUP_DELAY]) == decoded[:GROUP_DELAY]
        if SYSTEM_OF[read.satellite] != GLONASS:  # RINEX 3.04 has no field for its delay
            assert list(read.values[GROUP_DELAY:]) == pytest.approx(decoded[GROUP_DELAY:], abs=1)
        systems.add(SYSTEM_OF[read.satellite])
    assert len(systems) == 4
