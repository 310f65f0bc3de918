import pytest

from support.needs import program
from tinyrtk_host import micropython
from tinyrtk_host.errors import UserError


def test_the_environment_variable_wins_over_the_path(tmp_path, monkeypatch):
    (tmp_path / "other").symlink_to(program("micropython"))
    monkeypatch.setenv("MICROPYTHON", str(tmp_path / "other"))
    assert micropython.find_interpreter() == tmp_path / "other"
    monkeypatch.setenv("MICROPYTHON", str(tmp_path / "absent"))
    with pytest.raises(UserError, match="not a program"):
        micropython.find_interpreter()


def test_another_program_is_refused():
    with pytest.raises(UserError, match="not a MicroPython"):
        micropython.interpreter_march(program("true"))


def test_architectures():
    assert [micropython.mpy_march(field) for field in (0x306, 0xB06, 0x1F06)] == [
        None,
        "x64",
        "armv7emsp",
    ]


def test_machine_code_is_compiled_only_where_it_runs(tmp_path):
    plain, xtensa, thumb = (
        set(micropython.compile_firmware(march, tmp_path))
        for march in (None, "xtensawin", "armv7emsp")
    )
    assert tmp_path / "tinyrtk" / "engine.mpy" in plain
    assert plain == xtensa < thumb
