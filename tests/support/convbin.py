"""Runs RTKLIB's convbin and reads its RINEX 3, with nothing from the project's own readers."""

import datetime
import subprocess

from support.needs import program

GPS_EPOCH = datetime.datetime(1980, 1, 6)
FORMATS = {".ubx": "ubx", ".gps": "nov", ".oem719": "nov"}


def _seconds(text):
    *whole, second = text.split()
    return (datetime.datetime(*map(int, whole)) - GPS_EPOCH).total_seconds() + float(second)


def convert(path, folder, near_s):
    """Returns {time in ms: {(satellite, "C1C"): value}} and a list of (satellite, toc, numbers)."""
    near = GPS_EPOCH + datetime.timedelta(seconds=near_s)
    command = [program("convbin"), "-r", FORMATS.get(path.suffix, "rtcm3"), "-v", "3.04", "-f", "5"]
    command += ["-tr", f"{near:%Y/%m/%d}", f"{near:%H:%M:%S}", "-ro", "-EPHALL"]
    command += ["-o", folder / "log.obs", "-n", folder / "log.nav", path]
    subprocess.run(command, check=True, capture_output=True)
    return _observations(*_parts(folder / "log.obs")), _ephemerides(_parts(folder / "log.nav")[1])


def _parts(path):
    header, _, body = (path.read_text() if path.exists() else "").partition("END OF HEADER")
    return header.splitlines(), body.splitlines()[1:]


def _observations(header, body):
    types, epochs, channels = {}, {}, {}
    for line in header:
        if "GLONASS SLOT / FRQ #" in line:
            words = line[4:60].split()
            channels |= dict(zip(words[::2], map(int, words[1::2]), strict=True))
        if "SYS / # / OBS TYPES" in line:
            listed = types.setdefault(line[0], []) if line[0] != " " else [*types.values()][-1]
            listed += line[6:60].split()
    for line in body:
        if line[0] == ">":
            values = epochs.setdefault(round(_seconds(line[1:29]) * 1000), {})
            continue
        for column, name in enumerate(types[line[0]]):
            if text := line[3 + 16 * column : 17 + 16 * column].strip():
                values[line[:3], name] = float(text)
        values[line[:3], "channel"] = channels.get(line[:3], 0)
    return epochs


def _ephemerides(body):
    records = []
    for index, first in enumerate(body):
        if first[0] in "GECJR" and first[4:8] != "1970":  # convbin could not date that one
            rows = body[index + 1 : index + (4 if first[0] == "R" else 8)]
            text = first[23:].ljust(57) + "".join(row[4:].ljust(76) for row in rows)
            fields = (text[at : at + 19].strip() for at in range(0, len(text), 19))
            numbers = [float(field.replace("D", "E") or 0) for field in fields]
            records.append((first[:3], _seconds(first[3:23]), numbers))
    return records
