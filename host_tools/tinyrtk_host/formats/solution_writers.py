"""Solutions as RTKLIB .pos, CSV, NMEA, GPX, GeoJSON or lines of bits."""

import json
import math
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from html import escape
from typing import Any, TextIO

import numpy as np

from tinyrtk import __version__
from tinyrtk.protocols import nmea, nmea_heading
from tinyrtk.solution import DIFFERENTIAL, FIXED, FLOAT, NONE, SINGLE, Attitude, Solution
from tinyrtk_host.coordinates import geodetic, local_axes, position_text
from tinyrtk_host.formats.unpacking import printable
from tinyrtk_host.geoid import Geoid
from tinyrtk_host.times import gps_datetime, utc_datetime

POS_QUALITY = {FIXED: 1, FLOAT: 2, DIFFERENTIAL: 4, SINGLE: 5}
PPP_QUALITY = 6
FORMAT_VERSION = 1  # of the CSV columns and the GeoJSON properties
CSV_COLUMNS = [
    "gps_time",
    "status",
    "reason",
    "latitude_deg",
    "longitude_deg",
    "height_m",
    "x_m",
    "y_m",
    "z_m",
    "sd_east_m",
    "sd_north_m",
    "sd_up_m",
    "satellites",
    "ratio",
    "base_age_s",
    "baseline_m",
    "format_version",
]
GEOID_COLUMNS = ["sea_level_height_m", "geoid_separation_m"]  # only with a geoid
ATTITUDE_COLUMNS = [  # only with a moving base
    "baseline_status",
    "baseline_east_m",
    "baseline_north_m",
    "baseline_up_m",
    "sd_baseline_east_m",
    "sd_baseline_north_m",
    "sd_baseline_up_m",
    "heading_deg",
    "sd_heading_deg",
    "pitch_deg",
    "sd_pitch_deg",
]
BOUND_COLUMN = "ratio_is_bound"  # after all the others, which keep their places
HIGHEST_RATIO = 999.9  # that fits the column of a .pos file
ATTITUDE_FORMATS = ("csv", "nmea", "geojson")
_PROGRAM = f"tinyrtk {__version__}"


@dataclass
class Heading:
    """What a file says about its solutions."""

    inputs: Sequence[str] = ()  # file names, the rover's first
    notes: dict[str, str] = field(default_factory=dict)
    precise: bool = False  # positions without a base come from precise products
    geoid: Geoid | None = None  # for heights above sea level
    has_attitude: bool = False  # some solution may, though the first has none

    @property
    def name(self) -> str:
        return printable(self.inputs[0]) if self.inputs else "track"


class Writer:
    """Writes nothing before its first row, so that a run which fails early prints nothing."""

    keeps_unsolved = False

    def __init__(self, stream: TextIO, heading: Heading) -> None:
        self.stream = stream
        self.heading = heading
        self.rows = 0

    def write(self, solution: Solution) -> None:
        if self.keeps_unsolved or solution.status != NONE:
            # One write for each row: Ctrl-C cannot leave half of one.
            text = ("" if self.rows else self.start(solution)) + self.row(solution)
            self.rows += 1
            self.stream.write(text)

    def close(self) -> None:
        if self.rows:
            self.stream.write(self.end())

    def separation_m(self, position_um: Sequence[int]) -> float:
        return self.heading.geoid.separation_m(position_um) if self.heading.geoid else 0.0

    def start(self, first: Solution) -> str:
        return ""

    def row(self, solution: Solution) -> str:
        raise NotImplementedError

    def end(self) -> str:
        return ""


def covariance_matrix(covariance_m2: Sequence[float]) -> Any:
    xx, yy, zz, xy, yz, zx = covariance_m2
    return np.array([[xx, xy, zx], [xy, yy, yz], [zx, yz, zz]], dtype=float)


def _local(solution: Solution) -> tuple[tuple[float, float, float], Any]:
    """Latitude, longitude and height, and the covariance of east, north and up."""
    place = geodetic(solution.position_um)
    axes = local_axes(*place[:2])
    return place, axes @ covariance_matrix(solution.covariance_m2) @ axes.T


def _signed_root(value: float) -> float:
    return math.copysign(math.sqrt(abs(value)), value)


def _attitude_values(solution: Solution) -> list[Any]:
    """Those of ATTITUDE_COLUMNS; None where there is none."""
    attitude = solution.attitude or Attitude()
    is_known = attitude.status != NONE
    lengths_um = attitude.baseline_um + attitude.sigma_um
    angles_mdeg = [attitude.heading_mdeg, attitude.heading_sigma_mdeg]
    angles_mdeg += [attitude.pitch_mdeg, attitude.pitch_sigma_mdeg]
    return [
        attitude.status,
        *(round(part / 1e6, 4) if is_known else None for part in lengths_um),
        *(None if part is None else part / 1e3 for part in angles_mdeg),
    ]


def _capped_ratio(solution: Solution) -> tuple[float, bool]:
    """With whether it is only a lower bound."""
    ratio = float(solution.ratio)
    return min(ratio, HIGHEST_RATIO), solution.ratio_is_bound or ratio >= HIGHEST_RATIO


def _utc_text(solution: Solution) -> str:
    time = utc_datetime(solution.time_ns, getattr(solution, "leap_seconds", None))
    return time.isoformat(timespec="milliseconds") + "Z"


class _PosWriter(Writer):
    legend = titles = ""

    def start(self, first: Solution) -> str:
        rows = [("program", _PROGRAM), *(("inp file", name) for name in self.heading.inputs)]
        rows += self.heading.notes.items()
        if base_um := getattr(first, "base_position_um", None):
            rows.append(("ref pos", self.reference(base_um)))
        rows.append(("ratio", "a plus sign marks a lower bound"))
        lines = [f"% {name:<10}: {printable(text)}" for name, text in rows]
        lines += [
            "%",
            f"% ({self.legend},Q=1:fix,2:float,3:sbas,4:dgps,5:single,6:ppp,ns=# of satellites)",
            f"%  GPST                  {self.titles} age(s)  ratio",
        ]
        return "\n".join(lines) + "\n"

    def row(self, solution: Solution) -> str:
        time = gps_datetime(solution.time_ns).isoformat(" ", "milliseconds").replace("-", "/")
        place, covariances = self.columns(solution)
        quality = PPP_QUALITY if self.heading.precise else POS_QUALITY[solution.status]
        sigmas = " ".join(f"{_signed_root(value):8.4f}" for value in covariances)
        ratio, is_bound = _capped_ratio(solution)
        sign = "+" if is_bound else ""  # it needs no column, and other programs read past it
        return (
            f"{time} {place} {quality:3d} {solution.satellites:3d} {sigmas} "
            f"{solution.base_age_ms / 1000:6.2f} {ratio:{sign}6.1f}\n"
        )

    def reference(self, position_um: Sequence[int]) -> str:
        raise NotImplementedError

    def columns(self, solution: Solution) -> tuple[str, Sequence[float]]:
        raise NotImplementedError


class XyzWriter(_PosWriter):
    legend = "x/y/z-ecef=WGS84"
    titles = (
        "    x-ecef(m)      y-ecef(m)      z-ecef(m)   Q  ns"
        "   sdx(m)   sdy(m)   sdz(m)  sdxy(m)  sdyz(m)  sdzx(m)"
    )

    def reference(self, position_um: Sequence[int]) -> str:
        return " ".join(f"{part / 1e6:14.4f}" for part in position_um)

    def columns(self, solution: Solution) -> tuple[str, Sequence[float]]:
        return self.reference(solution.position_um), solution.covariance_m2


class LlhWriter(_PosWriter):
    legend = "lat/lon/height=WGS84/ellipsoidal"
    titles = (
        "latitude(deg) longitude(deg)  height(m)   Q  ns"
        "   sdn(m)   sde(m)   sdu(m)  sdne(m)  sdeu(m)  sdun(m)"
    )

    def __init__(self, stream: TextIO, heading: Heading) -> None:
        super().__init__(stream, heading)
        if heading.geoid:
            self.legend = "lat/lon/height=WGS84/geodetic"  # RTKLIB's word for above sea level
            self.heading = replace(heading, notes=heading.notes | {"geoid": heading.geoid.name})

    def reference(self, position_um: Sequence[int]) -> str:
        return position_text(position_um) + (" (ellipsoidal)" if self.heading.geoid else "")

    def columns(self, solution: Solution) -> tuple[str, Sequence[float]]:
        (latitude, longitude, height_m), local = _local(solution)
        height_m -= self.separation_m(solution.position_um)
        covariances = local[(1, 0, 2, 1, 0, 2), (1, 0, 2, 0, 2, 1)]
        return f"{latitude:14.9f} {longitude:14.9f} {height_m:10.4f}", covariances


class CsvWriter(Writer):
    """Only numbers and the engine's own words: nothing to quote, nothing from a user's file."""

    keeps_unsolved = True
    _has_attitude = False

    def start(self, first: Solution) -> str:
        self._has_attitude = self.heading.has_attitude or first.attitude is not None
        columns = CSV_COLUMNS + GEOID_COLUMNS * bool(self.heading.geoid)
        return ",".join([*columns, *ATTITUDE_COLUMNS * self._has_attitude, BOUND_COLUMN]) + "\n"

    def _attitude(self, solution: Solution) -> str:
        status, *values = _attitude_values(solution)
        cells = [
            "" if value is None else f"{value:.{3 if name.endswith('deg') else 4}f}"
            for name, value in zip(ATTITUDE_COLUMNS[1:], values, strict=True)
        ]
        return ",".join(["", status, *cells])

    def row(self, solution: Solution) -> str:
        time = gps_datetime(solution.time_ns).isoformat(timespec="milliseconds")
        position, sea_level = [""] * 9, ",,"
        if solution.status != NONE:
            (latitude, longitude, height_m), local = _local(solution)
            metres = [height_m, *(part / 1e6 for part in solution.position_um)]
            metres += map(_signed_root, local.diagonal())
            position = [f"{latitude:.9f}", f"{longitude:.9f}", *(f"{m:.4f}" for m in metres)]
            separation_m = self.separation_m(solution.position_um)
            sea_level = f",{height_m - separation_m:.4f},{separation_m:.4f}"
        return (
            f"{time},{solution.status},{solution.reason},{','.join(position)},"
            f"{solution.satellites},{solution.ratio:.1f},{solution.base_age_ms / 1000:.3f},"
            f"{solution.baseline_mm / 1000:.3f},{FORMAT_VERSION}"
            f"{sea_level if self.heading.geoid else ''}"
            f"{self._attitude(solution) if self._has_attitude else ''}"
            f",{solution.ratio_is_bound:d}\n"
        )


class NmeaWriter(Writer):
    def row(self, solution: Solution) -> str:
        leap_seconds = getattr(solution, "leap_seconds", None)
        separation_mm = round(1000 * self.separation_m(solution.position_um))
        gga = nmea.gga(solution, leap_seconds, separation_mm)
        text = nmea.rmc(solution, leap_seconds) + gga + nmea.gst(solution, leap_seconds)
        if solution.attitude:
            text += nmea_heading.hdt(solution) + nmea_heading.ths(solution)
        return text


class GpxWriter(Writer):
    def start(self, first: Solution) -> str:
        geoid = self.heading.geoid
        zero = f"sea level, by {printable(geoid.name)}" if geoid else "the WGS 84 ellipsoid"
        return (
            '<?xml version="1.0" encoding="UTF-8"?>\n'
            f'<gpx version="1.1" creator="{_PROGRAM}" xmlns="http://www.topografix.com/GPX/1/1">\n'
            f"<trk><name>{_ascii_xml(self.heading.name)}</name>"
            f"<desc>Elevations are heights above {_ascii_xml(zero)}.</desc><trkseg>\n"
        )

    def row(self, solution: Solution) -> str:
        latitude, longitude, height_m = geodetic(solution.position_um)
        separation_m = self.separation_m(solution.position_um)
        geoid = f"<geoidheight>{separation_m:.4f}</geoidheight>" if self.heading.geoid else ""
        height_m -= separation_m
        return (
            f'<trkpt lat="{latitude:.9f}" lon="{longitude:.9f}"><ele>{height_m:.4f}</ele>'
            f"<time>{_utc_text(solution)}</time>{geoid}<type>{solution.status}</type>"
            f"<fix>{'3d' if solution.status == SINGLE else 'dgps'}</fix>"
            f"<sat>{solution.satellites}</sat></trkpt>\n"
        )

    def end(self) -> str:
        return "</trkseg></trk>\n</gpx>\n"


def _ascii_xml(text: str) -> str:
    return escape(text, quote=False).encode("ascii", "xmlcharrefreplace").decode()


class GeoJsonWriter(Writer):
    def start(self, first: Solution) -> str:
        return (
            f'{{"type": "FeatureCollection", "name": {json.dumps(self.heading.name)}, '
            f'"format_version": {FORMAT_VERSION}, "features": ['
        )

    def row(self, solution: Solution) -> str:
        (latitude, longitude, height_m), local = _local(solution)
        east_m, north_m, up_m = (round(_signed_root(value), 4) for value in local.diagonal())
        ratio, is_bound = _capped_ratio(solution)
        feature: dict[str, Any] = {
            "type": "Feature",
            "geometry": {"type": "Point", "coordinates": [longitude, latitude, round(height_m, 4)]},
            "properties": {
                "time": _utc_text(solution),
                "status": solution.status,
                "reason": solution.reason,
                "satellites": solution.satellites,
                "sd_east_m": east_m,
                "sd_north_m": north_m,
                "sd_up_m": up_m,
                "ratio": round(ratio, 1),
                "base_age_s": solution.base_age_ms / 1000,
            },
        }
        if self.heading.geoid:  # GeoJSON's own heights are ellipsoidal by definition
            separation_m = self.separation_m(solution.position_um)
            values = (round(height_m - separation_m, 4), round(separation_m, 4))
            feature["properties"].update(zip(GEOID_COLUMNS, values, strict=True))
        if solution.attitude:
            attitude = _attitude_values(solution)
            feature["properties"].update(zip(ATTITUDE_COLUMNS, attitude, strict=True))
        feature["properties"][BOUND_COLUMN] = is_bound
        return (",\n" if self.rows else "\n") + json.dumps(feature)

    def end(self) -> str:
        return "\n]}\n"


class BitsWriter(Writer):
    keeps_unsolved = True

    def row(self, solution: Any) -> str:
        return f"{solution.bits}\n"


WRITERS: dict[str, type[Writer]] = {
    "llh": LlhWriter,
    "xyz": XyzWriter,
    "nmea": NmeaWriter,
    "csv": CsvWriter,
    "gpx": GpxWriter,
    "geojson": GeoJsonWriter,
    "bits": BitsWriter,
}
