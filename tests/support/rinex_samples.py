"""Small RINEX files, written column by column, and what the readers make of a file."""

from tinyrtk import records
from tinyrtk.epoch import MOST_SIGNALS, Epoch
from tinyrtk.signals import BAND_NAMES, satellite_name
from tinyrtk_host.formats.recognition import OBSERVATIONS, recognise
from tinyrtk_host.formats.rinex_navigation import NavigationReader
from tinyrtk_host.formats.rinex_observations import ObservationReader

START_NS = (2138 * 604_800 + 5 * 86_400) * 10**9  # 2021-01-01


def header_line(text, label):
    return f"{text:<60}{label}\n"


def header(version, kind, system, *lines):
    first = header_line(f"{version:9.2f}{'':11}{kind:<20}{system}", "RINEX VERSION / TYPE")
    comment = header_line("a note", "COMMENT")
    return first + comment + "".join(lines) + header_line("", "END OF HEADER")


def types_3(letter, names):
    return header_line(f"{letter}  {len(names.split()):3d} {names}", "SYS / # / OBS TYPES")


def types_2(names):
    listed = "".join(f"{name:>6}" for name in names.split())
    return header_line(f"{len(names.split()):6d}{listed}", "# / TYPES OF OBSERV")


def field(value):
    """None, a number, or a number and its loss-of-lock digit."""
    number, lock = value if isinstance(value, tuple) else (value, " ")
    return f"{'' if number is None else format(number, '.3f'):>14}{lock} "


def epoch_3(second, rows, flag=0):
    lines = [f"> 2021 01 01 00 00{second:11.7f}  {flag}{len(rows):3d}"]
    lines += [name + "".join(map(field, values)) for name, values in rows.items()]
    return "\n".join(lines) + "\n"


def epoch_2(second, rows, flag=0):
    names = "".join(rows)
    lines = [f" 21  1  1  0  0{second:11.7f}  {flag}{len(rows):3d}{names[:36]}"]
    lines += [" " * 32 + names[start : start + 36] for start in range(36, len(names), 36)]
    for values in rows.values():
        lines += ["".join(map(field, values[at : at + 5])) for at in range(0, len(values), 5)]
    return "\n".join(lines) + "\n"


def ephemeris_3(name="G05", hour=2, toe_s=None, health=0, source=0, issue=52):
    toe_s = 5 * 86_400 + 3600 * hour if toe_s is None else toe_s
    rows = [
        [7.874774746600e-04, -5.911715561520e-12, 0],
        [issue, -73.625, 4.318037039040e-09, 2.893520298160e-02],
        [-3.784894943240e-06, 1.022444642150e-02, 1.076608896260e-06, 5153.693731310],
        [toe_s, -2.048909664150e-08, -0.8087355908090, 1.639127731320e-07],
        [0.9827409334590, 367.375, 0.8219747770630, -8.439637433360e-09],
        [-3.007268045700e-10, source, 2138, 0],
        [2, health, 5.122274160390e-09, 5.5e-09 if name[0] in "EC" else issue],
        [432_000, 4],
    ]
    first, *rest = ("".join(f"{value:19.12E}" for value in row) for row in rows)
    return f"{name} 2021 01 01 {hour:02d} 00 00{first}\n" + "".join(f"    {row}\n" for row in rest)


def _two_epochs(make, rows):
    return make(0, rows) + make(30, rows)


_VALUES = [20_000_000.125, (105_000_000.5, 1), 45.0]
OBSERVATIONS_3 = header(3.04, "O", "M", types_3("G", "C1C L1C S1C")) + _two_epochs(
    epoch_3, {"G05": _VALUES, "G07": _VALUES}
)
OBSERVATIONS_2 = header(2.11, "O", "M", types_2("C1 L1 S1 P2 L2 S2")) + _two_epochs(
    epoch_2, {"G05": [*_VALUES, None, None, None], "G07": _VALUES * 2}
)
NAVIGATION_3 = header(3.04, "N", "M") + ephemeris_3() + ephemeris_3("E11", source=517)


def reader_of(path):
    ((file, kind, identity),) = recognise(path)
    return (ObservationReader if kind == OBSERVATIONS else NavigationReader)(file, identity)


def packed(path):
    """A RINEX file's epochs or ephemerides as records, and the topics of its warnings."""
    reader = reader_of(path)
    if isinstance(reader, ObservationReader):
        found = [records.pack_epoch(epoch) for epoch in reader.epochs()]
    else:
        found = [records.pack_ephemeris(ephemeris) for ephemeris in reader.ephemerides()]
    return found, list(reader.file.warnings)


def signals(payload):
    """A packed epoch as its time and {"G05 L1": (mode, flags, code_um, phase_um, dBHz)}."""
    epoch = records.unpack_epoch(payload, Epoch(MOST_SIGNALS))
    return epoch.time_ns, {
        f"{satellite_name(epoch.satellite[i])} {BAND_NAMES[epoch.band[i]]}": (
            chr(epoch.mode[i]),
            epoch.flags[i],
            epoch.code_um[i],
            epoch.phase_um[i],
            epoch.strength_dbhz[i],
        )
        for i in range(epoch.count)
    }
