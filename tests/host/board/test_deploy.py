"""Deploys through mpremote to the raw REPL of a real interpreter, whose folder is the flash."""

import json
import sys
from unittest import mock

import pytest

from support.raw_repl import raw_repl
from tinyrtk_host.board import payload, remote
from tinyrtk_host.board.install import check_board
from tinyrtk_host.board.profiles import load_profile
from tinyrtk_host.cli import main
from tinyrtk_host.commands import deploy
from tinyrtk_host.errors import UserError
from tinyrtk_host.micropython import find_interpreter, interpreter_march
from tinyrtk_host.resources import BOARDS, FIRMWARE_MAIN


@pytest.fixture(scope="module")
def profile(tmp_path_factory):
    path = tmp_path_factory.mktemp("profile") / "unix.toml"
    text = (BOARDS / "pico2.toml").read_text().replace('"rp2"', f'"{sys.platform}"')
    path.write_text(text.replace("armv7emsp", interpreter_march(find_interpreter())))
    return str(path)


@pytest.fixture(scope="module")
def files(profile):
    return payload.firmware_files(load_profile(profile).on_board, load_profile(profile).march)


def run_deploy(folder, board, *more):
    with raw_repl(folder) as port:
        return main(["deploy", "--board", board, "--port", port, *more])


def contents(folder):
    found = (path for path in folder.rglob("*") if path.is_file())
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in found}


def lay(folder, files):
    for name, data in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_bytes(data)


def test_a_first_deploy_keeps_what_is_not_ours(tmp_path, profile, files, capsys):
    theirs = {"settings.txt": b"mode = static", "tinyrtk/notes.txt": b"n", "lib/x.py": b"x"}
    theirs["main.py.1.bak"] = b"older"
    stale = {"tinyrtk/engine.py": b"old", "tinyrtk/gone/old.mpy": b"old"}
    lay(tmp_path, theirs | stale | {"main.py": b"blink()"})
    assert run_deploy(tmp_path, profile) == 0
    assert contents(tmp_path) == files | theirs | {"main.py.2.bak": b"blink()"}
    assert files["main.py"] == FIRMWARE_MAIN.read_bytes()
    assert "kept the board's main.py as main.py.2.bak" in capsys.readouterr().out


def test_debug_deploys_the_modules_as_they_are_written(tmp_path, profile, files):
    assert run_deploy(tmp_path, profile, "--debug") == 0
    assert "tinyrtk/engine.mpy" in contents(tmp_path).keys() - files.keys()


@pytest.fixture
def deployed(tmp_path, files, monkeypatch):
    monkeypatch.setattr(deploy, "firmware_files", lambda *_: files)
    lay(tmp_path / "flash", files)
    return tmp_path / "flash"


def test_a_second_deploy_copies_only_changes(deployed, tmp_path, profile, files, capsys):
    lay(deployed, {"tinyrtk/rover.mpy": b"cut", "settings.txt": b"bands = 1"})
    (tmp_path / "new.txt").write_bytes(b"bands = 2")
    assert run_deploy(deployed, profile, "--settings", str(tmp_path / "new.txt")) == 0
    assert "copied 2 files" in capsys.readouterr().out
    new = {"settings.txt": b"bands = 2", "settings.txt.1.bak": b"bands = 1"}
    assert contents(deployed) == files | new


def test_an_older_main_of_ours_needs_no_copy(deployed, profile, files):
    lay(deployed, {"main.py": b"", "tinyrtk/board.json": b'{"main_crc32": 0}'})
    assert run_deploy(deployed, profile) == 0
    assert contents(deployed) == files


def test_a_bad_copy_is_noticed(deployed, profile, capsys, monkeypatch):
    write = remote.Remote.write
    monkeypatch.setattr(remote.Remote, "write", lambda *a: write(*a[:2], a[2][:-1] + b"?"))
    (deployed / "main.py").unlink()
    assert run_deploy(deployed, profile) == 1
    assert "main.py differs on the board" in capsys.readouterr().err


def test_the_wrong_board_is_refused_untouched(deployed, files, capsys):
    (deployed / "main.py").write_bytes(b"blink()")
    assert run_deploy(deployed, "pico2") == 1
    assert "but pico2 is rp2 (armv7emsp)" in capsys.readouterr().err
    assert contents(deployed) == files | {"main.py": b"blink()"}


def test_an_old_image_is_refused(files):
    old = mock.Mock(value=lambda _: ("rp2", 7 << 10 | 1 << 8 | 6))
    with pytest.raises(UserError, match=r"loads \.mpy 6\.1 but mpy-cross writes"):
        check_board(old, load_profile("pico2"), files)


def test_bad_settings_and_a_missing_port_get_one_line(deployed, tmp_path, capsys):
    words = ["deploy", "--board", "pico", "--port", str(tmp_path / "absent")]
    (tmp_path / "bad.txt").write_text("mode = fast")
    assert main([*words, "--settings", str(tmp_path / "bad.txt")]) == 1
    assert main(words) == 1
    first, second = capsys.readouterr().err.splitlines()
    assert "bad.txt: line 1: mode must be" in first
    assert "no such file or directory: check the cable" in second


@pytest.mark.parametrize("version", [(1, 23, 0, ""), (1, 24, 1, ""), (1, 25, 0, "preview")])
def test_an_image_that_loads_the_files_but_cannot_run_them_is_refused(files, version):
    def board(version):
        return mock.Mock(value=mock.Mock(side_effect=[("rp2", 7 << 10 | 3 << 8 | 6), version]))

    check_board(board((1, 25, 0, "")), load_profile("pico2"), files)
    with pytest.raises(UserError, match=r"needs 1\.25 or later"):
        check_board(board(version), load_profile("pico2"), files)


def test_a_slow_image_gets_a_smaller_capacity_and_old_uarts_are_stopped(
    deployed, profile, capsys, monkeypatch
):
    machine = """
freq = lambda: 600_000_000
class UART:
    def __init__(self, number):
        self.deinit = lambda: open('stopped%d' % number, 'w').close()
"""
    lay(deployed, {"machine.py": machine.encode(), "settings.txt": b"receiver_rate_hz = 10"})
    monkeypatch.setattr(remote, "_PORT_WITH_LOOSE_UARTS", sys.platform)
    monkeypatch.setattr(remote, "_HELPERS", remote._HELPERS.replace("import ulab", "import absent"))
    assert run_deploy(deployed, profile) == 0
    said = capsys.readouterr().out
    assert "portable kernels" in said and "with ulab" in said and "at 10 Hz" in said
    assert json.loads((deployed / payload.PROFILE).read_text())["settings"]["bands"] == 1
    assert sorted(path.name for path in deployed.glob("stopped*")) == ["stopped0", "stopped1"]
