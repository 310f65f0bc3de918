import contextlib

from support.console_lines import statuses
from tinyrtk_host.board.profiles import load_profile
from tinyrtk_host.simulation import Scenario, Simulation, logs
from tinyrtk_host.virtual import board, feed

ROOMY_KB = 1_000
SPARE_KB = 45  # ample for the default method, and too little for the code of rtk


def test_a_saved_method_that_does_not_fit_gives_way_to_one_that_does(tmp_path):
    streams = logs.byte_streams(Simulation(Scenario(epochs=4, systems="G", bands="L1")))
    epochs = [(1000 * step.index, rover, base) for step, rover, base in streams]
    board.prepare(tmp_path, load_profile("pico"))

    def boot(heap_kb):
        running = board.VirtualBoard(tmp_path, feed.from_epochs(epochs), heap_kb=heap_kb)
        with contextlib.closing(running):
            return b"".join(running.output()).decode()

    used_kb = ROOMY_KB - int(statuses(boot(ROOMY_KB))[-1]["free_bytes"]) // 1024
    board.write_settings(tmp_path, {"method": "rtk"})
    text = boot(used_kb + SPARE_KB - ROOMY_KB // 50)  # the collector's tables shrink with the heap
    assert "running on the defaults of method" in text
    assert (statuses(text)[-1]["status"], statuses(text)[-1]["restarts"]) == ("differential", "0")
