"""A long run of the virtual board under a heap cap: python -m tinyrtk_host.virtual.soak

A benchmark, not a test: it prints free heap and processor time for each hour, as the sky turns.
"""

import argparse
import contextlib
import statistics
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from tinyrtk_host.board.profiles import load_profile
from tinyrtk_host.monitor.state import BoardState
from tinyrtk_host.simulation import Scenario, Simulation, logs, tracks
from tinyrtk_host.virtual import board, feed

_HOUR_S = 3_600


def _lines(running: board.VirtualBoard) -> Iterator[str]:
    partial = b""
    for data in running.output():
        *lines, partial = (partial + data).split(b"\r\n")
        yield from map(bytes.decode, lines)


def _processor_ms(pid: int) -> float:
    """Unlike elapsed time, this does not count waiting for other programs. Linux only."""
    return int(Path(f"/proc/{pid}/schedstat").read_text().split()[0]) / 1e6


def _report(running: board.VirtualBoard) -> None:
    print("hour  least free  most free  CPU ms/epoch  satellites  fixed %  restarts")
    state, rows, hour, before_ms = BoardState(), [], 0, 0.0
    for line in _lines(running):
        state.take(line)
        if line.startswith("$PTRTK"):
            rows.append(state.status)
        elif not line.startswith("$"):
            print(line, file=sys.stderr)
        if len(rows) == _HOUR_S:
            hour, now_ms = hour + 1, _processor_ms(running.process.pid)
            free = [int(row["free_bytes"]) for row in rows]
            satellites = statistics.mean(int(row["satellites"]) for row in rows)
            fixed = statistics.mean(row["status"] == "fixed" for row in rows)
            print(
                f"{hour:4} {min(free):11} {max(free):10} {(now_ms - before_ms) / _HOUR_S:13.2f} "
                f"{satellites:11.1f} {100 * fixed:8.1f} {rows[-1]['restarts']:>9}",
                flush=True,
            )
            rows, before_ms = [], now_ms


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--board", default="pico2-w", help="run rtk at this profile's capacity")
    parser.add_argument("--hours", type=int, default=24)
    parser.add_argument("--heap-kb", type=int, required=True)
    arguments = parser.parse_args()
    profile = load_profile(arguments.board)
    profile.on_board["settings"]["method"] = "rtk"
    scenario = Scenario(
        epochs=arguments.hours * _HOUR_S,
        track=tracks.static(),
        bands="L1" if profile.on_board["settings"].get("bands") == 1 else "L1+L2",
    )
    streams = logs.byte_streams(Simulation(scenario))
    pieces = feed.from_epochs((1_000 * step.index, rover, base) for step, rover, base in streams)
    with tempfile.TemporaryDirectory() as folder:
        board.prepare(Path(folder), profile, with_ulab=True)
        running = board.VirtualBoard(Path(folder), pieces, heap_kb=arguments.heap_kb)
        with contextlib.closing(running):
            _report(running)


if __name__ == "__main__":
    main()
