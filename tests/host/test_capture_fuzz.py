import tempfile
from pathlib import Path

from hypothesis import given
from hypothesis import strategies as st

from tinyrtk import records
from tinyrtk.device.capture import CaptureWriter
from tinyrtk_host.capture import read_capture
from tinyrtk_host.errors import UserError


@given(st.lists(st.binary(max_size=20), max_size=6), st.data())
def test_any_damage_gives_a_start_of_the_run_and_says_so(payloads, data):
    sent = [(records.OPTIONS, b"{}"), *((records.ROVER_BYTES, each) for each in payloads)]
    lines = []
    writer = CaptureWriter(lines.append, {"version": 1, "precision": "double"})
    for record in sent:
        writer.record(*record)
    writer.close()
    text = bytearray("".join(lines).encode())
    start = data.draw(st.integers(0, len(text)))
    text[start : start + data.draw(st.integers(0, 60))] = data.draw(st.binary(max_size=8))

    warnings = []
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "capture").write_bytes(text)
        try:
            found = list(read_capture(Path(folder, "capture"), warnings.append))
        except UserError:
            assert start < len(lines[0])
            return
    assert found == sent[: len(found)]
    assert found == sent or warnings
