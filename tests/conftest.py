import os
import signal
import sys
from pathlib import Path

from hypothesis import HealthCheck, settings

from support import watched_words
from support.needs import SHARED

# The environment's own programs (tinyrtk, micropython, mpremote) are found without activating it.
os.environ["PATH"] = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
os.environ["TINYRTK_RECORDINGS"] = str(SHARED / "data")
# Hundreds of short processes would each compile the source and start idle threads.
os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

# A shell's background job ignores Ctrl-C, and so would the commands that tests stop with it.
if signal.getsignal(signal.SIGINT) == signal.SIG_IGN:
    signal.signal(signal.SIGINT, signal.default_int_handler)

_UNTIMED = {"deadline": None, "database": None, "suppress_health_check": list(HealthCheck)}
settings.register_profile("seeded", derandomize=True, max_examples=60, **_UNTIMED)
settings.register_profile("fuzz", max_examples=5000, **_UNTIMED)
settings.load_profile("seeded")


def pytest_addoption(parser):
    parser.addoption("--watch-words", action="store_true", help="raise where viper would overflow")


def pytest_configure(config):
    if config.getoption("--watch-words"):
        assert "tinyrtk.engine" not in sys.modules
        watched_words.install()
