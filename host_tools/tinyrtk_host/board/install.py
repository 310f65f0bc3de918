"""Puts the firmware on a board and proves that it arrived."""

import json
import zlib
from collections.abc import Callable
from pathlib import PurePosixPath
from typing import Any

from tinyrtk.device.settings_file import PATH as SETTINGS
from tinyrtk.device.settings_file import parse
from tinyrtk_host.board.images import OLDEST_MICROPYTHON
from tinyrtk_host.board.payload import MAIN, PACKAGE, PROFILE
from tinyrtk_host.board.profiles import Profile
from tinyrtk_host.board.remote import Remote
from tinyrtk_host.errors import UserError
from tinyrtk_host.micropython import mpy_march
from tinyrtk_host.progress import progress_bar

Survey = dict[str, tuple[int | None, int]]


def check_board(remote: Remote, profile: Profile, files: dict[str, bytes]) -> None:
    """Refuses, before anything is changed, a board that could not run the files."""
    platform, field = remote.value("(sys.platform, getattr(sys.implementation, '_mpy', 0))")
    march = mpy_march(field)
    if (platform, march) != (profile.platform, profile.march):
        raise UserError(
            f"the board is {platform} ({march or 'no native code'}) but {profile.key} is "
            f"{profile.platform} ({profile.march}): choose another --board, "
            f"or flash {profile.image}"
        )
    # Only files with machine code carry the minor version, in the low bits of their third byte.
    major, minor = max((data[1], data[2] & 3) for path, data in files.items() if ".mpy" in path)
    if (field & 255, field >> 8 & 3) != (major, minor):
        raise UserError(
            f"the board loads .mpy {field & 255}.{field >> 8 & 3} but mpy-cross writes "
            f"{major}.{minor}: flash a current image ({profile.image}), "
            "or install the mpy-cross of the board's MicroPython"
        )
    version = remote.value("tuple(sys.implementation.version)")
    # A preview comes before its release.
    if version[:2] < OLDEST_MICROPYTHON or version == (*OLDEST_MICROPYTHON, 0, "preview"):
        raise UserError(
            f"the board has MicroPython {'.'.join(str(part) for part in version if part != '')} "
            f"but tinyrtk needs {'.'.join(map(str, OLDEST_MICROPYTHON))} or later: "
            f"flash a current image ({profile.image})"
        )


def saved_settings(remote: Remote) -> dict[str, Any]:
    """Nothing if the file is absent or broken: the board then runs on its defaults."""
    try:
        return parse(remote.read(SETTINGS)) if remote.survey(SETTINGS) else {}
    except (ValueError, IsADirectoryError):
        return {}


def install(remote: Remote, files: dict[str, bytes], say: Callable[[str], object]) -> None:
    """Copies only what differs, so running it again finishes an interrupted deploy."""
    present = remote.survey(PACKAGE, MAIN, SETTINGS)
    changed = [path for path, data in files.items() if present.get(path) != _mark(data)]
    # An old .py would shadow a new .mpy. Files of other kinds are not ours to remove.
    stale = [
        path
        for path, (crc, _) in present.items()
        if crc is not None and path not in files and path.endswith((".py", ".mpy"))
    ]
    _check_space(remote, files, changed, stale, present)
    for path in (MAIN, SETTINGS):
        if path in changed and path in present and not _is_ours(remote, path, present):
            say(f"kept the board's {path} as {_set_aside(remote, path)}")
    for path in stale:
        remote.run(f"os.remove({path!r})")
    _copy(remote, {path: files[path] for path in changed}, present)
    _verify(remote, files)
    say(
        f"copied {len(changed)} files, left {len(files) - len(changed)} that were current, "
        f"removed {len(stale)} stale; all checksums match"
    )


def _mark(data: bytes) -> tuple[int, int]:
    return zlib.crc32(data), len(data)


def _check_space(
    remote: Remote, files: dict[str, bytes], changed: list[str], stale: list[str], present: Survey
) -> None:
    block_bytes, _, _, free_blocks = remote.value("os.statvfs(os.getcwd())[:4]")

    def blocks(size: int) -> int:
        return -(-size // block_bytes)

    needed = sum(blocks(len(files[path])) for path in changed)
    freed = sum(blocks(present[path][1]) for path in changed + stale if path in present)
    if (short := needed - freed - free_blocks) > 0:
        raise UserError(
            f"the board's flash is {short * block_bytes // 1024} KB short: remove some of its files"
        )


def _is_ours(remote: Remote, path: str, present: Survey) -> bool:
    if path != MAIN or PROFILE not in present:
        return False
    try:
        return bool(json.loads(remote.read(PROFILE))["main_crc32"] == present[MAIN][0])
    except (ValueError, KeyError, TypeError):
        return False


def _set_aside(remote: Remote, path: str) -> str:
    taken, number = remote.value("os.listdir()"), 1
    while (backup := f"{path}.{number}.bak") in taken:
        number += 1
    remote.run(f"os.rename({path!r}, {backup!r})")
    return backup


def _copy(remote: Remote, files: dict[str, bytes], present: Survey) -> None:
    folders = {str(folder) for path in files for folder in PurePosixPath(path).parents}
    for folder in sorted(folders - {"."} - set(present)):
        remote.run(f"os.mkdir({folder!r})")
    total = sum(map(len, files.values()))
    with progress_bar("copying", total=total, unit="B", unit_scale=True) as bar:
        for path, data in files.items():
            remote.write(path, data)
            bar.update(len(data))


def _verify(remote: Remote, files: dict[str, bytes]) -> None:
    present = remote.survey(PACKAGE, MAIN, SETTINGS)
    for path, data in files.items():
        if present.get(path) != _mark(data):
            raise UserError(f"{path} differs on the board after copying: deploy again")
    # The decoders hold machine code, so this also proves that the image runs it.
    remote.run("import tinyrtk.rover")
