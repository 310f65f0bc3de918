"""Adds a camera and real antennas to a simulation's files."""

from contextlib import ExitStack
from pathlib import Path

from tinyrtk_host.errors import UserError
from tinyrtk_host.simulated_equipment import antennas, camera
from tinyrtk_host.simulation import Simulation, Step, logs


def added_names(events_s: float | None, with_antennas: bool) -> tuple[str, ...]:
    return (camera.TRUTH_NAME,) * bool(events_s) + (antennas.ANTEX_NAME,) * with_antennas


def write_logs(
    simulation: Simulation,
    folder: Path,
    with_rinex: bool = False,
    events_s: float | None = None,
    with_antennas: bool = False,
) -> dict[str, Path]:
    """As `logs.write_logs`, with a photograph every `events_s` and the files of `added_names`."""
    if with_antennas and simulation.scenario.base_track:
        raise UserError("antennas are simulated only with a base at rest: choose another scenario")
    mounted = antennas.Antennas(simulation.scenario) if with_antennas else None
    shutter = camera.Camera(simulation.scenario, events_s) if events_s else None
    latest: list[Step] = []

    def edit(step: Step) -> None:
        latest[:] = [step]
        if simulation.edit:
            simulation.edit(step)
        if mounted:
            mounted.edit(step)

    names = (
        logs.names(simulation.scenario)
        + logs.RINEX_NAMES * with_rinex
        + added_names(events_s, with_antennas)
    )
    folder.mkdir(parents=True, exist_ok=True)
    with ExitStack() as stack:
        files = {name: stack.enter_context(open(folder / name, "wb")) for name in names}
        for pieces in logs._file_pieces(Simulation(simulation.scenario, edit), with_rinex):
            for device in (mounted, shutter):
                if device:
                    device.amend(latest[0], pieces)
            for name, piece in pieces.items():
                files[name].write(piece)
    return {name: folder / name for name in names}
