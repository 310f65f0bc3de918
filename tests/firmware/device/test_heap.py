from unittest import mock

import pytest

from tinyrtk.device import heap


@pytest.fixture
def gc(monkeypatch):
    monkeypatch.setattr(heap, "gc", mock.Mock(**{"mem_free.return_value": 300_000}))
    return heap.gc


def test_the_heap_is_counted_soon_after_the_start_and_then_seldom(gc):
    collector, counted = heap.Collector(), []
    for epoch in range(1, 45):
        gc.mem_free.return_value = epoch
        collector.after_epoch()
        counted += [epoch] * (collector.free_bytes == epoch)
    assert counted == [3, 23, 43] and gc.collect.call_count == 4


@pytest.mark.parametrize(("free", "threshold"), [(300_000, 267_232), (40_000, 20_000)])
def test_garbage_may_never_cover_the_whole_heap(gc, free, threshold):
    gc.mem_free.return_value = free
    assert heap.free_bytes() == free
    gc.threshold.assert_called_once_with(threshold)
