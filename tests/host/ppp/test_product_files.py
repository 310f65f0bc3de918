import gzip

import ncompress
import pytest

from support.precise_products import SAMPLES, START_NS, clock_text, written
from tinyrtk_host.errors import UserError
from tinyrtk_host.ppp.product_files import require_cover
from tinyrtk_host.ppp.rinex_clock import RinexClocks

VARIANTS = {
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "blank lines": lambda text: text.replace("\n", "  \n\n").rstrip().encode(),
    "gzip": lambda text: gzip.compress(text.encode()),
    "compress": lambda text: ncompress.compress(text.encode()),
}


@pytest.mark.parametrize("kind", SAMPLES)
@pytest.mark.parametrize("variant", VARIANTS)
def test_packing_and_encoding_change_nothing(tmp_path, kind, variant):
    text, read = SAMPLES[kind]
    (tmp_path / "variant").write_bytes(VARIANTS[variant](text))
    clean = read(written(tmp_path, text))
    assert clean and read(tmp_path / "variant") == clean


@pytest.mark.parametrize("kind", SAMPLES)
def test_a_file_of_another_kind_is_named(tmp_path, kind):
    other = SAMPLES["ionex" if kind == "sp3" else "sp3"][0]
    with pytest.raises(UserError, match=r"product is not an? .* file: check what --"):
        SAMPLES[kind][1](written(tmp_path, other))


@pytest.mark.parametrize("name_width", [4, 9])
def test_clocks_are_linear_between_samples(tmp_path, name_width):
    text = clock_text({"E11": lambda s: -1e-4 + s * s * 1e-12}, [0, 30, 60], name_width)
    clocks = RinexClocks([written(tmp_path, text)]).clocks
    assert list(clocks.samples) == [64 + 11]
    assert clocks.at(64 + 11, START_NS + 45 * 10**9)[0][0] == pytest.approx(-1e-4 + 2250e-12, 1e-12)


def test_a_cut_last_line_is_dropped_and_a_damaged_one_is_an_error(tmp_path):
    text = clock_text({"G07": lambda second: 1e-4}, [0, 30, 60])
    cut = RinexClocks([written(tmp_path, text[:-11])])
    assert len(cut.clocks.samples[7]) == 2 and "cut short" in cut.warnings[0]
    with pytest.raises(UserError, match="line 5 is damaged"):
        RinexClocks([written(tmp_path, text.replace("1.000000000000E-04", "1.0000?", 1))])


@pytest.mark.parametrize(
    ("hours", "message"),
    [
        ([], "hold none"),
        ([1, 2, 3, 4], "run 1980-01-06 01:00:00 to 04:00:00; add --x of the next day"),
        ([3, 4, 5, 6], "of the day before"),
        ([30, 31], "of the observations' day"),
        ([2, 3, 5, 6], "lack 1980-01-06 03:00:00 to 05:00:00"),
    ],
)
def test_what_is_not_covered_is_said(hours, message):
    hour_ns = 3600 * 10**9
    span = (2 * hour_ns, 5 * hour_ns + 30 * 10**9)
    require_cover("maps", "--x", [hour * hour_ns for hour in (0, 2, 3, 4, 5, 9)], hour_ns, span)
    with pytest.raises(UserError, match=f"the maps do not cover the observations .*{message}"):
        require_cover("maps", "--x", [hour * hour_ns for hour in hours], hour_ns, span)
