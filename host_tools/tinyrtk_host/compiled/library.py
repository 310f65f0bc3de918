"""Loads the compiled loops. They are kept on disk, because numba is slow even to import."""

import contextlib
import ctypes
import functools
import os
import struct
import zlib
from collections.abc import Callable
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import llvmlite
import llvmlite.binding as llvm

from tinyrtk_host.compiled import loops

_HERE = Path(__file__).parent


@functools.cache
def load(bits: int) -> SimpleNamespace:
    """The loops by name. Raises ImportError or OSError if they can be neither read nor kept."""
    if struct.calcsize("P") != 8:
        raise ImportError("they need 64-bit pointers")
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    target = llvm.Target.from_triple(llvm.get_process_triple())
    processor, features = llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()
    machine = target.create_target_machine(processor, features, opt=2, jit=True)
    made_from = f"{llvmlite.__version__} {machine.triple} {processor} {features}".encode()
    made_from += (_HERE / "loops.py").read_bytes() + (_HERE / "compiler.py").read_bytes()
    name, prefix = f"loops{bits}-{zlib.crc32(made_from):08x}.o", f"tinyrtk{bits}_"
    code = _read(name)
    if code is None:
        folder = _writable_folder()
        from tinyrtk_host.compiled.compiler import object_code

        code = object_code(bits, machine, prefix)
        _write(folder / name, code)
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    library = SimpleNamespace(engine=engine)  # which owns the code's memory
    for loop in loops.EXPORTED:
        address = engine.get_function_address(prefix + loop.__name__)
        setattr(library, loop.__name__, _caller(loop, address))
    return library


def _caller(loop: Callable[..., Any], address: int) -> Callable[..., Any]:
    """Packing the arguments is three times as fast as having ctypes convert them."""
    *taken, result = loop.__annotations__.values()
    pack = struct.Struct("".join("d" if kind is float else "q" for kind in taken)).pack
    function = ctypes.PYFUNCTYPE(result and ctypes.c_int64, ctypes.c_char_p)(address)
    return lambda *arguments: function(pack(*arguments))


def _folders() -> list[Path]:
    """Beside the bytecode or, where the installation is read-only, in the user's cache."""
    cache = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"))
    return [_HERE / "__pycache__", *([cache / "tinyrtk"] if cache.is_absolute() else [])]


def _writable_folder() -> Path:
    for folder in _folders():
        with contextlib.suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            if os.access(folder, os.W_OK):
                return folder
    raise PermissionError("no folder can keep the compiled kernels")


def _checksum(code: bytes) -> bytes:
    return zlib.crc32(code).to_bytes(4)


def _read(name: str) -> bytes | None:
    for folder in _folders():
        with contextlib.suppress(OSError):
            kept = (folder / name).read_bytes()
            if kept[4:] and kept[:4] == _checksum(kept[4:]):
                return kept[4:]
    return None


def _write(path: Path, code: bytes) -> None:
    """Another process may be writing the same file, and a third reading it."""
    draft = path.with_suffix(f".{os.getpid()}")
    draft.write_bytes(_checksum(code) + code)
    draft.replace(path)
