"""Where results go: standard output, or a file that a failed run leaves as it was."""

import contextlib
import os
import secrets
import shutil
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import TextIO

from tinyrtk_host.errors import UserError


@contextlib.contextmanager
def replacing(path: Path, inputs: Iterable[Path] = ()) -> Iterator[Path]:
    """A scratch file that becomes `path` on success, or on Ctrl-C once it holds something."""
    if path.is_dir():
        raise UserError(f"{path} is a folder: name a file to write")
    if path.exists() and not path.is_file():
        yield path  # a pipe or a device has nothing to keep
        return
    if path.exists() and any(source.exists() and path.samefile(source) for source in inputs):
        raise UserError(f"{path} is one of the inputs: choose another name for the output")
    target = path.resolve()
    scratch = _create_beside(target, path)
    try:
        try:
            yield scratch
        except KeyboardInterrupt:
            if scratch.stat().st_size:
                scratch.replace(target)
            raise
        scratch.replace(target)
    finally:
        scratch.unlink(missing_ok=True)


def _create_beside(target: Path, shown: Path) -> Path:
    if not target.parent.is_dir():
        raise UserError(f"cannot write {shown}: its folder does not exist; create it first")
    if target.exists() and not os.access(target, os.W_OK):
        raise UserError(f"cannot write {shown}: it is read-only; choose another name")
    scratch = target.with_name(f".tinyrtk-{secrets.token_hex(6)}{target.suffix}")
    try:
        scratch.touch(exist_ok=False)
    except OSError as failure:
        raise UserError(f"cannot write {shown}: {failure.strerror}; choose another place") from None
    if target.exists():
        shutil.copymode(target, scratch)
    return scratch


@contextlib.contextmanager
def open_output(path: Path | None, inputs: Iterable[Path] = ()) -> Iterator[TextIO]:
    """Text to `path` as by `replacing`, or to standard output for None and "-"."""
    if path is None or str(path) == "-":
        yield sys.stdout
        return
    with (
        replacing(path, inputs) as scratch,
        scratch.open("w", encoding="utf-8", newline="") as stream,
    ):
        yield stream
