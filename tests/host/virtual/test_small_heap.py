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


def test_a_small_heap_holds_the_code_of_the_commands_only_while_one_runs(tmp_path):
    streams = logs.byte_streams(Simulation(Scenario(epochs=4, systems="G", bands="L1")))
    epochs = [(1000 * step.index, rover, base) for step, rover, base in streams]
    board.prepare(tmp_path, load_profile("pico"))

    def free_kb(heap_kb, typed):
        (tmp_path / "typed").write_bytes(typed)
        with (tmp_path / "typed").open() as keys:
            running = board.VirtualBoard(tmp_path, feed.from_epochs(epochs), 0, heap_kb, keys)
            with contextlib.closing(running):
                text = b"".join(running.output()).decode()
        assert text.count("# bands = 1") == typed.count(b"\n")
        return int(statuses(text)[-1]["free_bytes"]) // 1024

    roomy_kb, twice = free_kb(ROOMY_KB, b""), b"get bands\nget bands\n"
    commands_kb = roomy_kb - free_kb(ROOMY_KB, twice)
    small_kb = ROOMY_KB - roomy_kb + SPARE_KB
    assert free_kb(small_kb, b"") - free_kb(small_kb, twice) < commands_kb / 2
