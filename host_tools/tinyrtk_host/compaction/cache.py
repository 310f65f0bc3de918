"""Keeps the compiled firmware between commands, because linking it takes seconds."""

import contextlib
import hashlib
import os
import zipfile
from collections.abc import Callable
from pathlib import Path

_KEPT_BUILDS = 24


def cached(inputs: object, build: Callable[[], dict[str, bytes]]) -> dict[str, bytes]:
    """The files that `build` returns. `inputs` must print all that they depend on."""
    folder = Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), "tinyrtk")
    path = folder / f"firmware-{hashlib.sha256(repr(inputs).encode()).hexdigest()}.zip"
    with contextlib.suppress(OSError, zipfile.BadZipFile), zipfile.ZipFile(path) as stored:
        return {name: stored.read(name) for name in stored.namelist()}
    files = build()
    with contextlib.suppress(OSError):  # without a cache, it only takes longer
        _store(path, files)
    return files


def _store(path: Path, files: dict[str, bytes]) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_suffix(f".{os.getpid()}")
    with zipfile.ZipFile(draft, "w") as stored:
        for name, data in files.items():
            stored.writestr(name, data)
    draft.replace(path)
    for old in sorted(path.parent.glob("firmware-*"), key=os.path.getmtime)[:-_KEPT_BUILDS]:
        old.unlink()
