"""What a log lacks for RTK, and how to get it."""

from typing import Any

FEWEST_SATELLITES = 5
_NAV = "give --nav a RINEX navigation file of that day"
_BASE_FLAGS = "give --base-xyz or --base-llh"
_CURES = {
    "UBX": {
        "observations": "enable RXM-RAWX (CFG-MSG 02 15; CFG-MSGOUT-UBX_RXM_RAWX on an F9)",
        "ephemerides": f"enable RXM-SFRBX (CFG-MSG 02 13) and log for a minute, or {_NAV}",
        "position": f"{_BASE_FLAGS}, or survey the base in and enable RTCM 1005",
    },
    "RTCM": {
        "observations": "enable MSM4 or MSM7: 1074, 1084, 1094, 1114 and 1124, or 1077 and so on",
        "ephemerides": f"enable 1019, 1020, 1042, 1044, 1046, use the other log's, or {_NAV}",
        "position": f"enable 1005 or 1006, or {_BASE_FLAGS}",
    },
    "NovAtel": {
        "observations": "send LOG RANGECMPB ONTIME 1",
        "ephemerides": f"send LOG RAWEPHEMB ONCHANGED (and GLOEPHEMERISB), or {_NAV}",
        "position": _BASE_FLAGS,
    },
    "RINEX": {
        "observations": "give this file to --nav, and observations to --rover and --base",
        "ephemerides": _NAV,
        "position": _BASE_FLAGS,
    },
}


def missing_for_rtk(report: dict[str, Any]) -> list[dict[str, str]]:
    """Each lack as `what` and `cure`, the gravest first."""
    cures = _CURES[report["format"].split()[0]]
    if not report["epochs"]:
        is_empty_rinex = cures is _CURES["RINEX"] and not report["ephemerides"]
        cure = "fetch a GPS or a mixed navigation file" if is_empty_rinex else cures["observations"]
        return [{"what": "observations", "cure": cure}]
    lacks = []
    if not report["has_phase"]:
        lacks.append(("carrier phase", "log with a receiver and a setting that give it"))
    if report["most_satellites"] < FEWEST_SATELLITES:
        what = f"satellites: at most {report['most_satellites']} at a time"
        lacks.append((what, "enable more systems, and give the antenna open sky"))
    bare = [name for name, system in report["systems"].items() if not system["ephemerides"]]
    if bare:
        lacks.append((f"ephemerides of {', '.join(bare)}", cures["ephemerides"]))
    if report["first_time"] is None:
        lacks.append(("the week", "it comes from an ephemeris, the other log or --date"))
    if report["base_position"] is None:
        lacks.append(("a position, if this is the base", cures["position"]))
    return [{"what": what, "cure": cure} for what, cure in lacks]
