"""GLONASS gives the same bits on MicroPython, from its first string until its bias is learnt."""

from tinyrtk import records
from tinyrtk.options import Options
from tinyrtk_host.micropython import find_interpreter
from tinyrtk_host.parity.check import Check
from tinyrtk_host.parity.runtimes import on_interpreter
from tinyrtk_host.simulation import logs
from tinyrtk_host.simulation.presets import PRESETS

EPOCHS = 7


def test_glonass_keeps_parity():
    simulation = PRESETS["unlike-receivers"]().varied(epochs=EPOCHS, interval_s=10)
    played = [(records.OPTIONS, records.pack_options(Options(satellites=14, bands=1)))]
    for _, rover, base in logs.byte_streams(simulation):
        played += [(records.BASE_BYTES, base), (records.ROVER_BYTES, rover)]
    player = records.Player(lambda solution: None)
    for record in played:
        player.play(*record)
    assert player.rover.engine.front_end.differences.channels.delays[0].is_applied
    with on_interpreter(find_interpreter(), None) as runtime:
        check = Check([runtime])
        check.run(played)
    assert "\n".join(check.compared()).count(f"{EPOCHS} epochs alike") == 3
