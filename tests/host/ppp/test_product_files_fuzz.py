import contextlib
import math
import tempfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from support.precise_products import SAMPLES
from tinyrtk_host.errors import UserError

PIECES = st.binary(max_size=8) | st.text("0123456789 .-+EDn\n", max_size=8).map(str.encode)
EDITS = st.lists(
    st.tuples(st.integers(0, 5000), st.integers(0, 90) | st.none(), PIECES), max_size=4
)


@pytest.mark.parametrize("kind", SAMPLES)
@given(edits=EDITS, keep=st.none() | st.integers(0, 3000))
def test_a_damaged_file_gives_finite_values_or_one_line(kind, edits, keep):
    text, read = SAMPLES[kind]
    data = bytearray(text.encode())
    for at, length, piece in edits:
        at %= len(data) + 1
        data[at : at + (len(piece) if length is None else length)] = piece
    with tempfile.TemporaryDirectory() as folder, contextlib.suppress(UserError):
        path = Path(folder, "product")
        path.write_bytes(data[:keep])
        assert all(map(math.isfinite, np.ravel(read(path) or 0)))
