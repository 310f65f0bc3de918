import json
import os
import subprocess
from pathlib import Path
from unittest import mock

import pytest

from tinyrtk.device import settings_file
from tinyrtk.device.settings import NAMES, Settings
from tinyrtk.options import NAMES as OPTION_NAMES
from tinyrtk_host.micropython import find_interpreter
from tinyrtk_host.resources import FIRMWARE_PACKAGE

CLEAN = (
    "# Büro 🛰\nversion = 1\nmode = static\nsystems = GE\nelevation_mask_deg = 10\n"
    "base_position = 53.280471 -9.057821 67.7\nwifi_name = Café 🛰\n"
    "ntrip_password = a#b = c\nwatchdog = on\n"
)
VALUES = {
    "mode": "static",
    "systems": "GE",
    "elevation_mask_deg": 10,
    "base_position": "53.280471 -9.057821 67.7",
    "wifi_name": "Café 🛰",
    "ntrip_password": "a#b = c",
    "watchdog": "on",
}
TYPED = (
    "\t; my rover\n\n Mode:STATIC # tripod\nSystems = Galileo, gps\n"
    "Elevation Mask-Deg\u00a0=\u00a0010\n"
    "base_position='53.280471 -9.057821 67.7'\nWIFI_NAME = \u201cCafé 🛰\u201d  \n"
    "ntrip_password=a#b = c\nwatchdog = Yes\nmode = static\nntrip_host ="
)
SAME = [
    CLEAN.encode(),
    TYPED.encode(),
    CLEAN.replace("\n", "\r\n").encode("utf-8-sig"),
    CLEAN.replace("\n", "\r").encode(),
    *(CLEAN.encode(code) for code in ("utf-16", "utf-16-le", "utf-16-be")),
    ("\ufeff" + CLEAN).encode("utf-16-be"),
    "# Büro\nmode = static # é\n".encode("latin-1") + "# 基站\n".encode("gbk") + CLEAN.encode(),
]
BROKEN = [
    (b"mode = static\nelevaton_mask = 5", "line 2: .* nearest is elevation_mask_deg"),
    (b"password = secret", "nearest is .*_password"),
    (b"ntrip_password secret", "line 1: expected name = value"),
    (b"ntrip_password secret=1", "nearest is ntrip_password"),
    (b"version = 2", "version 1 only"),
    (b"mode = static\nmode = kinematic", "line 2: mode is set twice"),
    (b"mode = fast", "one of kinematic, static, moving-base, not 'fast'"),
    (b"satellites = 99", "from 5 to 40"),
    (b"base_baud = 57.600", "whole number"),
    (b"systems = GS", "G .GPS."),
    (b"ntrip_host = me:secret@127.0.0.1", "bare name"),
    (b"ntrip_mount = A HTTP/1.0", "only letters"),
    (b"ntrip_user = a\x0bb", "control characters"),
    (b"receiver_bytes = b5 6", "pairs of hex"),
    (b"wifi_name = " + b"x" * 33, "longer than 32"),
    (b"wifi_password = secret#\xe9", "save the file as UTF-8"),
    (b"base_position = 128.0 36.0 120", "swapped"),
    (b"\xff\xfem\0\0\xd8", "UTF-16"),
    (b"#" * 9_000, "larger than 8192"),
]


@pytest.mark.parametrize("data", SAME, ids=range(len(SAME)))
def test_files_as_people_type_and_save_them(data):
    assert settings_file.parse(data) == VALUES


@pytest.mark.parametrize(("data", "message"), BROKEN, ids=range(len(BROKEN)))
def test_a_broken_file_is_explained_without_its_secrets(data, message):
    with pytest.raises(ValueError, match=message) as raised:
        settings_file.parse(data)
    assert "secret" not in str(raised.value)


def test_micropython_reads_and_writes_files_as_cpython_does(tmp_path):
    script = (
        "import json\nfrom tinyrtk.device import settings_file as f\n"
        "def attempt(data):\n try:\n  return f.parse(data)\n"
        " except ValueError as e:\n  return str(e)\n"
        f"results = [attempt(data) for data in {SAME + [data for data, _ in BROKEN]!r}]\n"
    )
    done = subprocess.run(
        [find_interpreter(), "-c", script + "f.save(results[0])\nprint(json.dumps(results))"],
        env=os.environ | {"MICROPYPATH": str(FIRMWARE_PACKAGE.parent)},
        cwd=tmp_path,
        capture_output=True,
        check=True,
    )
    exec(script, here := {})
    assert json.loads(done.stdout) == here["results"]
    assert settings_file.load(str(tmp_path / "settings.txt")) == VALUES


def test_every_engine_option_is_a_setting_and_every_setting_is_documented():
    assert set(OPTION_NAMES) - set(NAMES) == {"base_position_um"}
    settings = Settings({"bands": 1, "mode": "kinematic"})
    settings.chosen = VALUES
    options = settings.options()
    assert (options.bands, options.mode, options.systems) == (1, "static", "GE")
    assert round(options.base_position_um[0] / 1e6) == 3_774_089
    manual = (Path(__file__).parents[3] / "docs" / "settings.md").read_text()
    assert [name for name in NAMES if f"`{name}`" not in manual] == []


@pytest.fixture
def path(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return Path(settings_file.PATH)


def test_saving_keeps_comments_and_untouched_lines(path):
    path.write_text("# roof\nMode: STATIC # tripod\nbands = 1\nsatellites = 9\n")
    settings_file.save({"mode": "static", "bands": 2, "wifi_password": " a "})
    assert path.read_text() == (
        'version = 1\n# roof\nMode: STATIC # tripod\nbands = 2\nwifi_password = " a "\n'
    )


def test_saving_sets_each_broken_file_aside(path):
    for number in (1, 2):
        path.write_text(f"nonsense {number}")
        assert Path(settings_file.save(VALUES)).read_text() == f"nonsense {number}"
    assert settings_file.load() == VALUES
    assert Path("settings.txt.1.bad").read_text() == "nonsense 1"


class PowerCut(BaseException):
    pass


@pytest.mark.parametrize("is_fat", [False, True])
def test_a_save_cut_short_anywhere_leaves_the_old_or_the_new_settings(path, is_fat):
    real_rename, old, outcomes = os.rename, {"mode": "static"}, []

    def spend():
        nonlocal steps_left
        steps_left -= 1
        if steps_left < 0:
            raise PowerCut

    def rename(source, target):
        spend()
        if is_fat and os.path.exists(target):
            os.remove(target)
            spend()
        real_rename(source, target)

    def opener(name, mode):
        file = open(name, mode, 0)  # noqa: SIM115
        if "w" in mode:
            write = file.write
            file.write = lambda data: [(spend(), write(bytes([byte]))) for byte in data]
        return file

    for steps in range(200):
        settings_file.save(old)
        steps_left = steps
        with (
            mock.patch("os.rename", rename),
            mock.patch.object(settings_file, "open", opener, create=True),
        ):
            try:
                settings_file.save(VALUES)
            except PowerCut:
                outcomes.append(settings_file.load())
    assert settings_file.load() == VALUES
    assert 100 < len(outcomes) < 200
    assert all(outcome in (old, VALUES) for outcome in outcomes)
    assert (VALUES in outcomes) == is_fat
