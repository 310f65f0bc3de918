"""Everything agrees on an eventful run, and one flipped bit anywhere is caught."""

import collections
import contextlib

import numpy as np
import pytest

from support.eventful_run import EPOCHS, VARIANTS, eventful_records
from tinyrtk import records
from tinyrtk.estimation import float_filter
from tinyrtk.estimation.candidates import Candidates
from tinyrtk.estimation.integer_search import IntegerSearch
from tinyrtk.estimation.rtk import RtkEstimator
from tinyrtk.estimation.square_root import SquareRootFilter
from tinyrtk.kernels.portable import PortableKernels
from tinyrtk_host.micropython import find_interpreter
from tinyrtk_host.numpy_kernels import NumpyKernels
from tinyrtk_host.parity import desktop
from tinyrtk_host.parity.check import Check
from tinyrtk_host.parity.comparison import DifferenceError
from tinyrtk_host.parity.lockstep import COMPUTED, Lockstep
from tinyrtk_host.parity.runtimes import on_interpreter
from tinyrtk_host.parity.snapshot import QUANTITIES, first_mismatch, title
from tinyrtk_host.reference import float_filter as reference_filter

BITS = {"single": 32, "double": 64}


@pytest.fixture(scope="module")
def interpreter():
    """The one that MICROPYTHON names, or this environment's."""
    with on_interpreter(find_interpreter(), None) as runtime:
        yield runtime


def difference(check, variant="rtk"):
    with pytest.raises(DifferenceError) as caught:
        check.run(eventful_records(variant))
    return str(caught.value)


@pytest.mark.parametrize("variant", VARIANTS)
def test_every_board_method_keeps_parity(interpreter, variant):
    check = Check([interpreter])
    check.run(eventful_records(variant))
    text = "\n".join(check.compared())
    assert text.count(f"{EPOCHS} epochs alike") == (1 if variant == "supf" else 3)
    assert ("integer candidates" in text) == ("method" not in VARIANTS[variant])
    assert ("numpy.linalg" in text) == (variant != "supf")
    assert bool(check.omissions()) == ("method" in VARIANTS[variant])
    assert 12 < check.solutions < EPOCHS


def test_portable_kernels_keep_parity_on_micropython():
    with on_interpreter(find_interpreter(), "portable") as runtime:
        check = Check([runtime])
        check.run(eventful_records("velocity"))
    assert f"portable kernels, {runtime.precision} precision: {EPOCHS} epochs" in str(
        check.compared()
    )


def test_portable_kernels_in_single_precision_equal_the_reference(monkeypatch):
    class Portable(PortableKernels):
        def vector(self, size):
            return np.zeros(size, np.float32)

    monkeypatch.setattr(desktop, "host_kernels", lambda _: Portable(np.float32, np.sqrt))
    runner = desktop.Desktop("single")
    epochs = [pair for record in eventful_records()[:12] for pair in runner.play(*record)]
    assert [first_mismatch(*pair, COMPUTED, "single") for pair in epochs] == [None] * 5


def test_the_run_reaches_every_step_of_the_reference(monkeypatch):
    calls = collections.Counter()
    steps = ("reset", "predict", "measure", "accept", "decorrelate", "search", "keep")
    steps += ("start", "narrow", "hold", "prepare", "rate", "covariance")
    for name in steps:
        original = getattr(Lockstep, name)

        def counted(*arguments, name=name, original=original):
            calls[name] += 1
            original(*arguments)

        monkeypatch.setattr(Lockstep, name, counted)
    runner = desktop.Desktop("double")
    for record in eventful_records():
        runner.play(*record)
    assert set(calls) == set(steps)
    assert calls["measure"] > calls["accept"]  # a pass was undone


def test_searches_that_are_cut_short_keep_parity(monkeypatch):
    search_within, searched = Candidates._search_within, []

    def harder(self, bound):
        real, size = self._solver.kernels.real, len(self._solver.ambiguity)
        for limit, node_limit in ((1 << 20, size + 2), (0, 1_000)):
            self.search.search(real(limit), node_limit)
            self._observers.tell("search", real(limit), node_limit)
            searched.append(bool(self.search.best))
        return search_within(self, bound)

    monkeypatch.setattr(Candidates, "_search_within", harder)
    check = Check()
    check.run(eventful_records(), most_epochs=3)
    assert str(check.compared()).count("3 epochs alike") == 2
    assert searched[:4] == [True, False] * 2


def flipped(value):
    number = np.array([value])
    number.view(np.uint8)[0] ^= 1
    return number[0]


def flip(cells, index):
    cells[index] = flipped(cells[index])


FLIPS = {
    "state, element 4": lambda core, _: flip(core.state, 4),
    "factorised covariance, row 2, column 7": lambda core, _: flip(
        core.triangle.cells, 2 * core.stride + 7
    ),
    "ratio": lambda _, solution: setattr(solution, "ratio", flipped(solution.ratio)),
    "position, y in um": lambda _, solution: flip(solution.position_um, 1),
}


@pytest.mark.parametrize("precision", BITS)
@pytest.mark.parametrize("place", FLIPS)
def test_the_reference_catches_a_bit_flipped_in_the_firmware(monkeypatch, place, precision):
    update, check = RtkEstimator.update, Check()

    def faulty(self, residuals, solution):
        update(self, residuals, solution)
        if check.epochs == 1 and self.filter.kernels.bits == BITS[precision]:
            FLIPS[place](self.filter.core, solution)

    monkeypatch.setattr(RtkEstimator, "update", faulty)
    heading, ours, theirs = difference(check).splitlines()
    assert heading.startswith("first difference at epoch 2 (")
    assert heading.endswith(f": {place}, in {precision} precision")
    assert ours.startswith("  firmware on CPython: ")
    assert theirs.startswith("  numpy reference: ")
    values = [int(line.split()[-1].strip("()"), 0) for line in (ours, theirs)]
    assert values[0] ^ values[1] == 1


@pytest.mark.parametrize("precision", BITS)
@pytest.mark.parametrize(
    ("attribute", "place"),
    [
        ("best", "integer candidates, search 1, best, element 3"),
        ("second", "integer candidates, search 1, second, element 3"),
        ("second_norm", "candidates' norms, search 1, second"),
    ],
)
def test_the_reference_catches_a_bit_flipped_in_a_search(monkeypatch, attribute, place, precision):
    search = IntegerSearch.search

    def faulty(self, bound, node_limit):
        complete = search(self, bound, node_limit)
        if 8 * np.array(bound).itemsize == BITS[precision]:
            if attribute == "second_norm":
                self.second_norm = flipped(self.second_norm)
            else:
                getattr(self, attribute)[3] ^= 1
        return complete

    monkeypatch.setattr(IntegerSearch, "search", faulty)
    assert f": {place}, in {precision} precision" in difference(Check())


def test_the_reference_catches_a_bit_flipped_in_the_formal_covariance(monkeypatch):
    original = SquareRootFilter.position_covariance

    def faulty(self, covariance_m2):
        original(self, covariance_m2)
        flip(covariance_m2, 4)

    monkeypatch.setattr(SquareRootFilter, "position_covariance", faulty)
    assert ": formal covariance, yz, in " in difference(Check())


def test_another_order_of_summation_is_caught(monkeypatch):
    sums = NumpyKernels.row_sums
    monkeypatch.setattr(desktop, "host_kernels", NumpyKernels)
    monkeypatch.setattr(NumpyKernels, "row_sums", lambda self, terms: sums(self, terms[::-1]))
    assert "at epoch 1 " in difference(Check())


def test_the_batch_solution_catches_a_mistake_common_to_both(monkeypatch):
    monkeypatch.setattr(float_filter, "POSITION_PRIOR_M", 1)
    monkeypatch.setattr(reference_filter, "POSITION_PRIOR_M", 1)
    text = difference(Check())
    assert "float position" in text
    assert "numpy.linalg" in text


@contextlib.contextmanager
def altered(runtime, change):
    """Passes the epochs of a real interpreter through `change`."""
    play = runtime.play
    runtime.play = lambda *record: change(play(*record))
    try:
        yield runtime
    finally:
        del runtime.play


@pytest.mark.parametrize("quantity", QUANTITIES)
def test_a_bit_flipped_on_micropython_is_caught(interpreter, quantity):
    def change(epochs):
        for epoch in epochs:
            data = epoch[quantity][-1]
            epoch[quantity][-1] = bytes([data[0] ^ 1]) + data[1:]
        return epochs

    with altered(interpreter, change) as runtime:
        text = difference(Check([runtime]), "supf" if quantity == "buffers" else "rtk")
    assert "at epoch 1 " in text
    assert f"GPS time): {title(quantity)}" in text
    assert runtime.name in text


@pytest.mark.parametrize("copies", [0, 2])
def test_a_missing_or_extra_epoch_is_a_difference(interpreter, copies):
    with altered(interpreter, lambda epochs: epochs * copies) as runtime:
        assert "GPS time): epochs" in difference(Check([runtime]))


def test_a_second_run_starts_the_reference_afresh(interpreter):
    check = Check([interpreter])
    check.run(
        [*eventful_records("supf")[:7], *eventful_records("static")[:7], (records.FINISH, b"")]
    )
    assert check.epochs == 6
    assert "numpy reference, single precision: 3 epochs alike" in str(check.compared())
