import argparse
import re

from support.needs import program
from tinyrtk_host.benchmark import host
from tinyrtk_host.replay.arguments import add_log_arguments


def test_every_run_solves_its_whole_log(tmp_path):
    program("rnx2rtkp")
    parser = argparse.ArgumentParser()
    add_log_arguments(parser)
    against, longer, static = host.lines(parser.parse_args([]), tmp_path, epochs=4)
    assert re.search(r"s for 4 epochs, against [\d.]+ s for 4$", against)
    assert re.search(r"MB for 40 simulated epochs, .* MB for 4$", longer)
    assert "single-epoch solution at simulated epoch 4" in static
