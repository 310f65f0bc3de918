"""What the readers of precise products share: opening, names, times and coverage."""

from collections.abc import Callable, Iterable, Iterator
from itertools import chain, pairwise
from pathlib import Path

from tinyrtk.signals import GLONASS, SECOND_NS, SYSTEM_LETTERS, satellite_number
from tinyrtk_host.errors import UserError
from tinyrtk_host.formats.rinex_text import Lines, clock_reading_ns, number
from tinyrtk_host.formats.unpacking import PlainFile, unpack
from tinyrtk_host.times import span_text, utc_to_gps_ns

Span = tuple[int, int]
# A day's products often end half a minute before its observations do.
MARGIN_NS = 31 * SECOND_NS
_LEADS_S = {"GPS": 0, "GAL": 0, "QZS": 0, "IRN": 0, "CCC": 0, "BDT": -14, "BDS": -14, "TAI": 19}


class Product:
    """The contents of any number of files of one kind."""

    kind = ""  # as in "not an SP3 file"
    flag = ""

    def __init__(self, paths: Iterable[Path] = ()) -> None:
        self.warnings: list[str] = []
        for path in paths:
            self.load(path)

    def load(self, path: Path) -> None:
        # An archive may hold notes as well.
        if not [file for file in unpack(path) if self._read_file(file)]:
            raise UserError(f"{path} is not {self.kind} file: check what {self.flag} names")

    def recognises(self, first_line: str) -> bool:
        raise NotImplementedError

    def read(self, lines: Iterator[str]) -> None:
        """Take in the lines that are not blank. Damage raises ValueError or IndexError."""
        raise NotImplementedError

    def _read_file(self, file: PlainFile) -> bool:
        if b"\0" in file.head(80):
            return False
        lines = Lines(file)
        filled = filter(None, lines)
        first = next(filled, "")
        if not self.recognises(first):
            return False
        try:
            self.read(chain([first], filled))
        except (ValueError, IndexError, OverflowError):
            if not lines.unterminated:
                raise UserError(
                    f"{file.name}: line {lines.number} is damaged; fetch the file again"
                ) from None
            file.warn_cut()
        self.warnings += file.warnings.values()
        return True


def satellite_of(name: str) -> int:
    """0 for a system that the engine does not use. Old files leave out GPS's letter."""
    system = SYSTEM_LETTERS[:GLONASS].find(name[0].replace(" ", "G"))
    return satellite_number(system, int(name[1:3])) if system >= 0 else 0


def column(line: str, start: int, end: int, limit: float) -> float:
    """A right-aligned number, which must be whole and smaller than `limit`."""
    value = number(line[start:end])
    if len(line) < end or abs(value) >= limit:
        raise ValueError(line)
    return value


def time_reader(system: str) -> Callable[[str], int]:
    """From the text of a date in a named time system to GPS time."""
    system = system.strip().upper() or "GPS"
    if system in ("UTC", "GLO"):
        return lambda text: utc_to_gps_ns(clock_reading_ns(text))
    if system not in _LEADS_S:
        raise ValueError(system)
    return lambda text: clock_reading_ns(text) - _LEADS_S[system] * SECOND_NS


def require_cover(what: str, flag: str, times_ns: Iterable[int], step_ns: int, span: Span) -> None:
    """Raise unless samples at most `step_ns` apart reach over all of the observations."""
    ordered = sorted(times_ns)
    start = f"the {what} do not cover the observations ({span_text(*span)} GPS time)"
    if not ordered:
        raise UserError(f"{start}: the files hold none that can be used; give {flag} others")
    early, late = span[0] < ordered[0] - MARGIN_NS, span[1] > ordered[-1] + MARGIN_NS
    if early or late:
        cure = "the day before" if not late else "the next day" if not early else "the other days"
        if span[1] < ordered[0] - step_ns or span[0] > ordered[-1] + step_ns:
            cure = "the observations' day"
        raise UserError(
            f"{start}: they run {span_text(ordered[0], ordered[-1])}; add {flag} of {cure}"
        )
    for before, after in pairwise(ordered):
        if (
            after - before > step_ns
            and before + MARGIN_NS < span[1]
            and after > span[0] + MARGIN_NS
        ):
            raise UserError(
                f"{start}: they lack {span_text(before, after)}; add {flag} of that time"
            )
