"""Writes small SP3, clock, IONEX, DCB and ANTEX files."""

from datetime import datetime, timedelta

from tinyrtk_host.ppp.antex import Antex
from tinyrtk_host.ppp.code_biases import CodeBiases
from tinyrtk_host.ppp.ionex import Ionex
from tinyrtk_host.ppp.rinex_clock import RinexClocks
from tinyrtk_host.ppp.sp3 import Sp3

START = datetime(2022, 3, 10)
START_NS = (START - datetime(1980, 1, 6)).days * 86_400 * 10**9


def labelled(text, label):
    return f"{text:<60}{label}"


def _date(second, start):
    return f"{start + timedelta(seconds=second):%Y %m %d %H %M %S}.00000000"


def sp3_text(states, seconds, system="GPS", start=START):
    """`states` maps a satellite's name to a function from seconds to metres and a clock in s."""
    lines = [
        f"#cP{_date(seconds[0], start)}      96 ORBIT IGS14",
        f"%c M  cc {system} ccc",
        "%c cc cc ccc ccc",
    ]
    for second in seconds:
        lines.append(f"*  {_date(second, start)}")
        for name, state in states.items():
            position_m, clock_s = state(second)
            values = [*(part / 1000 for part in position_m), clock_s * 1e6]
            lines.append(f"P{name}" + "".join(f"{value:14.6f}" for value in values))
    return "\n".join([*lines, "EOF", ""])


def clock_text(clocks, seconds, name_width=4, start=START):
    lines = [labelled("     3.00           C", "RINEX VERSION / TYPE")]
    lines += [labelled("   GPS", "TIME SYSTEM ID"), labelled("", "END OF HEADER")]
    for second in seconds:
        lines.append(f"AR ALGO {_date(second, start)[:-2]}  1    1.000000000000E-03")
        for name, clock in clocks.items():
            date = _date(second, start)[:-2]
            lines.append(f"AS {name:<{name_width}} {date}  2   {clock(second):19.12E}  1.0E-11")
    return "\n".join([*lines, ""])


def ionex_text(tecu, hours, latitudes=(80, -80, -20), longitudes=(-180, 180, 15), start=START):
    """`tecu` is a function of latitude, longitude and hour; None is an unknown value."""
    grid = ["  " + "".join(f"{part:6.1f}" for part in axis) for axis in (latitudes, longitudes)]
    lines = [
        labelled("     1.0            IONOSPHERE MAPS     GPS", "IONEX VERSION / TYPE"),
        labelled("  6371.0", "BASE RADIUS"),
        labelled("   450.0 450.0   0.0", "HGT1 / HGT2 / DHGT"),
        labelled(grid[0], "LAT1 / LAT2 / DLAT"),
        labelled(grid[1], "LON1 / LON2 / DLON"),
        labelled("    -1", "EXPONENT"),
        labelled("   G07     3.030     0.006", "PRN / BIAS / RMS"),
        labelled("   R07    -1.000     0.006", "PRN / BIAS / RMS"),
        labelled("", "END OF HEADER"),
    ]
    for kind in ("TEC", "RMS"):
        for hour in hours:
            lines.append(labelled("     1", f"START OF {kind} MAP"))
            lines.append(labelled(_date(hour * 3600, start)[:19], "EPOCH OF CURRENT MAP"))
            for latitude in _nodes(*latitudes):
                lines.append(labelled(f"  {latitude:6.1f}{grid[1][2:]}", "LAT/LON1/LON2/DLON/H"))
                row = [
                    tecu(latitude, at, hour) if kind == "TEC" else 1 for at in _nodes(*longitudes)
                ]
                cells = [f"{9999 if value is None else round(value * 10):5d}" for value in row]
                lines += ["".join(cells[at : at + 16]) for at in range(0, len(cells), 16)]
            lines.append(labelled("     1", f"END OF {kind} MAP"))
    return "\n".join([*lines, labelled("", "END OF FILE"), ""])


def _nodes(first, last, step):
    return range(first, last + step, step)


def dcb_text(pair, biases_ns, month=START):
    lines = [f"CODE'S MONTHLY GPS {pair} DCB SOLUTION, YEAR {month:%Y, MONTH %m}", ""]
    lines.append(f"DIFFERENTIAL ({pair}) CODE BIASES FOR SATELLITES AND RECEIVERS:")
    lines += [f"{name:<26}{value:9.3f}       0.003" for name, value in biases_ns.items()]
    return "\n".join([*lines, f"{'G     ALGO 40104M002':<26}    5.000       0.003", ""])


def sinex_text(rows, day="2022:069"):
    """Each row: satellite, first code, second code or "", and nanoseconds."""
    lines = [f"%=BIA 1.00 CAS {day}:00000 CAS {day}:00000 {day}:86400 R", "+BIAS/SOLUTION"]
    for name, first, second, value in rows:
        lines.append(
            f" {'DSB' if second else 'OSB'}  {name[0]}063 {name} {'':9} {first:<4} {second:<4} "
            f"{day}:00000 {day}:86400 ns   {value:21.4f}      0.0075"
        )
    return "\n".join([*lines, "-BIAS/SOLUTION", "%=ENDBIA", ""])


def antex_text(antennas):
    """Each antenna: satellite, first year, last year or None, and offsets in mm by band."""
    lines = [
        labelled("     1.4            M", "ANTEX VERSION / SYST"),
        labelled("", "END OF HEADER"),
    ]
    for name, first, last, bands in antennas:
        lines += [
            labelled("", "START OF ANTENNA"),
            labelled(f"{'BLOCK':<20}{name}", "TYPE / SERIAL NO"),
        ]
        lines.append(labelled(f"{first:6d}     1     1     0     0    0.0000000", "VALID FROM"))
        if last:
            lines.append(labelled(f"{last:6d}    12    31    23    59   59.9999999", "VALID UNTIL"))
        for band, offset_mm in bands.items():
            lines.append(labelled(f"   {band}", "START OF FREQUENCY"))
            lines.append(labelled("".join(f"{mm:10.2f}" for mm in offset_mm), "NORTH / EAST / UP"))
            lines.append(labelled(f"   {band}", "END OF FREQUENCY"))
        lines.append(labelled("", "END OF ANTENNA"))
    return "\n".join([*lines, ""])


def written(folder, text, name="product"):
    path = folder / name
    path.write_text(text)
    return path


def _orbits(path):
    orbits = Sp3([path]).orbits
    return orbits.covers(7, START_NS) and orbits.at(7, START_NS)[0].tolist()


def _clocks(path):
    clocks = RinexClocks([path]).clocks
    return clocks.covers(7, START_NS) and clocks.at(7, START_NS)[0].tolist()


def _delay(path):
    maps = Ionex([path])
    return maps.times_ns and maps.slant_delay_m([1, 0, 0], [0.6, 0.8, 0], START_NS)


def _bias(path):
    return CodeBiases([path], (START_NS, START_NS)).difference_ns(7, "C1W", "C1C")


# For each format, a small file and a function that reads it and uses what it holds.
SAMPLES = {
    "sp3": (sp3_text({"G07": lambda s: ((2e7, s, 1e7), 1e-4)}, range(0, 9900, 900)), _orbits),
    "clock": (clock_text({"G07": lambda s: 1e-4}, [0, 30, 60]), _clocks),
    "ionex": (ionex_text(lambda *_: 12, [0, 2], (80, -80, -160), (-180, 180, 180)), _delay),
    "dcb": (dcb_text("P1-C1", {"G07": 0.5}), _bias),
    "sinex": (sinex_text([("G07", "C1C", "C1W", -0.5)]), _bias),
    "antex": (
        antex_text([("G07", 1978, 2030, {"G01": (394, 0, 1500)})]),
        lambda path: Antex([path]).offset_m(7, START_NS),
    ),
}
