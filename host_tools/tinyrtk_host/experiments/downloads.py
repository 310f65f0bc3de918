"""Makes the static cases from their files as published, wherever those lie in a folder."""

import hashlib
import shutil
import tomllib
import zipfile
from pathlib import Path, PurePosixPath
from typing import Any

from tinyrtk_host.errors import UserError
from tinyrtk_host.experiments.cases import Case
from tinyrtk_host.formats.unpacking import unpack

CATALOGUE = Path(__file__).with_name("static_cases.toml")
_DIGEST_DIGITS = 12


def digest(path: Path) -> str:
    return hashlib.sha256(path.read_bytes().replace(b"\r", b"")).hexdigest()[:_DIGEST_DIGITS]


class NotDownloaded(UserError):
    """No file of a case is in the folder."""


class Downloads:
    """A file is found by its name, and known from its namesakes by its content."""

    def __init__(self, folder: Path) -> None:
        if not folder.is_dir():
            raise UserError(f"{folder} is not a folder: name the one that holds the downloads")
        catalogue = tomllib.loads(CATALOGUE.read_text(encoding="utf-8"))
        self.listed: dict[str, dict[str, Any]] = catalogue["cases"]
        self._digests: dict[str, str] = catalogue["digests"]
        self._folder = folder
        self._paths: dict[str, list[Path]] = {}
        for path in sorted(folder.rglob("*")):
            self._paths.setdefault(path.name, []).append(path)

    def case(self, name: str, scratch: Path) -> Case:
        """With its files unpacked into `scratch`, since RTKLIB reads only plain ones."""
        facts = self.listed[name]
        if "unrepeatable" in facts:
            raise NotDownloaded(facts["unrepeatable"])
        entries = [facts["rover"], facts["base"], *facts["nav"]]
        published = [entry.partition("!")[0] for entry in entries]
        found = [self._find(path) for path in published]
        if not all(found):
            lacking = dict.fromkeys(p for p, at in zip(published, found, strict=True) if not at)
            problem = f"download {', '.join(lacking)} of {facts['source']} into {self._folder}"
            if others := [at for path in lacking for at in self._namesakes(path)]:
                raise UserError(f"{others[0]} has other content; {problem}")
            raise (UserError if any(found) else NotDownloaded)(problem)
        rover, base, *nav = (
            _unpacked(path, entry.partition("!")[2], scratch)
            for path, entry in zip(filter(None, found), entries, strict=True)
        )
        return Case(name, scratch, facts | {"rover": rover, "base": base, "nav": nav})

    def _namesakes(self, published: str) -> list[Path]:
        return [at for at in self._paths.get(PurePosixPath(published).name, []) if at.is_file()]

    def _find(self, published: str) -> Path | None:
        wanted = self._digests[published]
        return next((at for at in self._namesakes(published) if digest(at) == wanted), None)


def _unpacked(path: Path, member: str, scratch: Path) -> str:
    """The name of a plain copy in `scratch`. RTKLIB tells a file's format by its suffix."""
    if member:
        with zipfile.ZipFile(path) as archive:
            archive.extract(member, scratch)
        return member
    name = path.name.removesuffix(".gz")
    name = name[:-1] + "o" if name[-3:-1].isdigit() and name[-1] == "d" else name  # Hatanaka
    (file,) = unpack(path)
    shutil.copyfile(file.path, scratch / name)
    return name
