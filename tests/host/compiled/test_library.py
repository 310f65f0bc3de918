import subprocess
import sys

import pytest

from tinyrtk_host.arithmetic import host_kernels
from tinyrtk_host.compiled import kernels, library


def chosen(before=""):
    program = (
        f"import sys\n{before}\nfrom tinyrtk_host.arithmetic import host_kernels\n"
        "print(host_kernels().name, 'numba' in sys.modules)"
    )
    return subprocess.check_output([sys.executable, "-c", program], text=True).split()


def test_a_later_process_loads_the_machine_code_without_numba():
    host_kernels("double", "compiled")
    assert chosen() == ["compiled", "False"]


def test_numpy_takes_over_without_the_extra():
    assert chosen("sys.modules['llvmlite'] = None") == ["numpy", "False"]


def test_a_damaged_file_is_not_loaded(tmp_path, monkeypatch):
    monkeypatch.setattr(library, "_folders", lambda: [tmp_path])
    path = tmp_path / "loops.o"
    library._write(path, b"machine code")
    assert library._read(path.name) == b"machine code"
    for length in (0, 4, 9):
        library._write(path, b"machine code")
        path.write_bytes(path.read_bytes()[:length])
        assert library._read(path.name) is None


def test_a_read_only_installation_uses_the_cache_of_the_user(tmp_path, monkeypatch):
    (tmp_path / "file").touch()  # nobody can make a folder in a file, not even root
    monkeypatch.setattr(library, "_HERE", tmp_path / "file")
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    assert library._writable_folder() == tmp_path / "tinyrtk"


def test_nothing_is_compiled_that_cannot_be_kept(monkeypatch):
    monkeypatch.setattr(library, "_folders", list)
    monkeypatch.setattr(kernels, "load", library.load.__wrapped__)
    assert host_kernels().name == "numpy"
    with pytest.raises(ValueError, match="no folder can keep"):
        host_kernels(name="compiled")
