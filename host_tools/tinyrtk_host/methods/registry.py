"""Every method by name: what it needs, where it runs, and how to make its estimator."""

import argparse
import importlib
import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, Protocol

from tinyrtk.estimation.residuals import Residuals
from tinyrtk.solution import Solution
from tinyrtk_host.errors import UserError

DEFAULT_WINDOW_S = 100.0


class Estimator(Protocol):
    """What the engine asks of a method."""

    def reset(self) -> None: ...

    def update(self, residuals: Residuals, solution: Solution) -> None: ...

    def state_buffers(self) -> Iterable[Any]: ...


@dataclass(frozen=True)
class Method:
    name: str
    summary: str
    host_class: str = ""  # "module.Class" in this package; empty for the firmware's methods
    needs_base: bool = False
    has_static_mode: bool = False

    @property
    def on_board(self) -> bool:
        return not self.host_class

    @property
    def option(self) -> str:
        """The value for `Options.method`. A host estimator replaces whatever that selects."""
        return self.name if self.on_board else "phase-adjusted"

    def make_estimator(self, window_s: float | None = None) -> Estimator | None:
        """A new estimator for the engine, or None where the engine makes its own."""
        if self.on_board:
            return None
        module, name = self.host_class.split(".")
        factory = getattr(importlib.import_module(f"{__package__}.{module}"), name)
        settings = {"window_s": window_s or DEFAULT_WINDOW_S} if self.name == "hatch" else {}
        estimator: Estimator = factory(**settings)
        return estimator

    def check(
        self,
        *,
        has_base: bool,
        mode: str = "kinematic",
        precision: str = "double",
        runtime: str = "cpython",
    ) -> None:
        """Refuse a combination that the method cannot honour."""
        if self.needs_base and not has_base:
            raise UserError(
                f"method {self.name} needs a base: give --base FILE, or choose"
                " --method phase-adjusted for a position without one"
            )
        if mode == "static" and not self.has_static_mode:
            static = ", ".join(m.name for m in METHODS.values() if m.has_static_mode)
            raise UserError(
                f"method {self.name} has no static mode: leave out --mode, or use one of {static}"
            )
        if not self.on_board and (precision != "double" or runtime != "cpython"):
            board = ", ".join(m.name for m in METHODS.values() if m.on_board)
            raise UserError(
                f"method {self.name} runs only on CPython in double precision: leave out"
                f" --runtime and --precision, or use one of {board}"
            )


METHODS = {
    method.name: method
    for method in (
        Method("rtk", "float filter and integer search", needs_base=True, has_static_mode=True),
        Method("phase-adjusted", "the float filter with no search", has_static_mode=True),
        Method("supf", "four-state carrier smoothing, light enough for a Pico"),
        Method("sopf", "the same with optimal weights", "stepwise.SopfEstimator"),
        Method("phase-connected", "code and differenced phase", "stepwise.PhaseConnectedEstimator"),
        Method("hatch", "each code smoothed by its phase", "hatch.HatchEstimator"),
        Method("epoch", "each epoch alone", "epoch.EpochEstimator"),
        Method("batch", "all epochs of a static log", "batch.BatchEstimator", has_static_mode=True),
    )
}


def _window_s(text: str) -> float:
    try:
        seconds = float(text)
    except ValueError:
        seconds = math.nan
    if not 0 < seconds < math.inf:
        raise argparse.ArgumentTypeError(f"{text!r} is not a positive number of seconds")
    return seconds


def add_window_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--window",
        type=_window_s,
        metavar="SECONDS",
        help=f"smoothing time of the hatch method (default: {DEFAULT_WINDOW_S:g})",
    )


def add_method_arguments(
    parser: argparse.ArgumentParser, default: str = "rtk", names: Iterable[str] = METHODS
) -> None:
    """Add --method, offering `names`, and --window."""
    choices = list(names)
    listing = "; ".join(f"{name}: {METHODS[name].summary}" for name in choices)
    parser.add_argument(
        "--method",
        type=str.lower,
        choices=choices,
        default=default,
        metavar="NAME",
        help=f"{listing} (default: {default})",
    )
    add_window_argument(parser)


def check_window(window_s: float | None, names: Iterable[str]) -> None:
    if window_s is not None and "hatch" not in names:
        raise UserError("--window belongs to the hatch method: add --method hatch, or leave it out")


def chosen_method(arguments: argparse.Namespace) -> Method:
    """The method that the flags of `add_method_arguments` name."""
    check_window(arguments.window, [arguments.method])
    return METHODS[arguments.method]
