"""A report for people to read."""

import textwrap
from collections.abc import Iterator

from tinyrtk_host.formats.unpacking import printable
from tinyrtk_host.inspection.report import Report

_LABEL_WIDTH = 13
_WIDTH = 100


def report_text(report: Report) -> str:
    rows = [*_file_rows(report), *_time_rows(report), *_content_rows(report)]
    rows += [("missing", f"{lack['what']}: {lack['cure']}") for lack in report["missing"]]
    rows += [] if report["missing"] else [("missing", "nothing")]
    rows += [("warning", text) for text in report["warnings"]]
    return "\n".join(
        textwrap.fill(
            printable(text),
            _WIDTH,
            initial_indent=label.ljust(_LABEL_WIDTH),
            subsequent_indent=" " * _LABEL_WIDTH,
            break_long_words=False,
            break_on_hyphens=False,
        )
        for label, text in rows
    )


def _file_rows(report: Report) -> Iterator[tuple[str, str]]:
    yield "file", report["file"]
    packing = f", unpacked from {' and '.join(report['packing'])}" if report["packing"] else ""
    yield "format", f"{report['format']}, {report['bytes']:,} bytes{packing}"


def _span(first: str, last: str) -> str:
    return f"{first[:19]} to {last[:19].removeprefix(first[:11])}".replace("T", " ") + " GPS time"


def _time_rows(report: Report) -> Iterator[tuple[str, str]]:
    if not report["epochs"]:
        yield "epochs", "0"
        return
    interval_s = report["interval_s"]
    yield "epochs", f"{report['epochs']}" + (f", every {interval_s:g} s" if interval_s else "")
    if report["first_time"]:
        when = _span(report["first_time"], report["last_time"])
    else:
        when = f"from second {report['first_second_of_week']:.0f} of an unknown week"
    yield "span", f"{report['span_s']:.0f} s, {when}"
    longest = f", the longest {report['longest_gap_s']:g} s" if report["gaps"] else ""
    yield "gaps", f"{report['gaps']}{longest}"


def _content_rows(report: Report) -> Iterator[tuple[str, str]]:
    for name, system in report["systems"].items():
        parts = []
        if system["signals"]:
            parts.append(f"{system['satellites']} satellites on {', '.join(system['signals'])}")
        if system["ephemerides"]:
            count, satellites = system["ephemerides"], system["satellites_with_ephemeris"]
            parts.append(f"{count} ephemerides of {satellites} satellites")
        yield name, "; ".join(parts)
    if report["skipped_systems"] or report["skipped_signals"]:
        signals = f"{report['skipped_signals']} unsupported or unmeasured signals"
        yield "skipped", ", ".join(report["skipped_systems"]) or signals
    ends = (report["first_ephemeris_time"], report["last_ephemeris_time"])
    yield "ephemerides", f"{report['ephemerides']}" + (f", {_span(*ends)}" if ends[0] else "")
    if position := report["base_position"]:
        xyz = " ".join(f"{part:.4f}" for part in position["xyz_m"])
        changes = "; it changes later" if position["changes"] else ""
        yield "position", f"{xyz} (antenna, from {position['source']}{changes})"
        yield "", "{:.9f} {:.9f} {:.4f}".format(*position["llh"])
    if any(offset_m := report["antenna_east_north_up_m"] or ()):
        yield "antenna", "{:g} m east, {:g} m north and {:g} m up from the marker".format(*offset_m)
    by_protocol: dict[str, list[str]] = {}
    for message, count in report["messages"].items():
        protocol, kind = message.split()
        by_protocol.setdefault(protocol, []).append(f"{kind}:{count}")
    yield from ((protocol, " ".join(kinds)) for protocol, kinds in by_protocol.items())
    yield "corrupt", f"{report['corrupt_frames']} {'frames' if report['messages'] else 'records'}"
