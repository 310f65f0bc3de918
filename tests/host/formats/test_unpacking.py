import bz2
import gc
import gzip
import io
import lzma
import os
import tempfile
import threading
import tracemalloc
import zipfile
import zlib

import hatanaka
import ncompress
import pytest

from support import rinex_samples as rinex
from tinyrtk_host.errors import UserError
from tinyrtk_host.formats import unpacking
from tinyrtk_host.formats.recognition import NAVIGATION, OBSERVATIONS, recognise

SAMPLES = {"2": rinex.OBSERVATIONS_2, "3": rinex.OBSERVATIONS_3, "nav": rinex.NAVIGATION_3}


def zipped(**members):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return data.getvalue()


def trimmed(text):
    return "\n".join(line.rstrip() for line in text.split("\n"))


VARIANTS = {
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "utf-16-be": lambda text: text.encode("utf-16-be"),
    "latin-1": lambda text: text.replace("a note", "Gävle\x85").encode("latin-1"),
    "gbk": lambda text: text.replace("a note", "武汉大学基准站").encode("gbk"),
    "utf-8": lambda text: text.replace("a note", "武汉大学基准站").encode(),
    "trimmed": lambda text: trimmed(text).encode(),
    "no-final-newline": lambda text: trimmed(text).rstrip().encode(),
    "blank-ends": lambda text: f"\n\n{text}\n  \n".encode(),
    "double-spaced": lambda text: text.replace("\n", "\n\n").encode(),
    "zero-filled": lambda text: text.encode() + bytes(40_000),
    "gzip": lambda text: gzip.compress(text.encode()),
    "bzip2": lambda text: bz2.compress(text.encode()),
    "xz": lambda text: lzma.compress(text.encode()),
    "compress": lambda text: ncompress.compress(text.encode()),
    "zip": lambda text: zipped(log=gzip.compress(text.encode()), readme="About this station"),
}


def read(folder, data):
    (folder / "any name.txt").write_bytes(data)
    return rinex.packed(folder / "any name.txt")


@pytest.mark.parametrize("sample", SAMPLES)
@pytest.mark.parametrize("variant", VARIANTS)
def test_a_variant_gives_the_clean_result(tmp_path, sample, variant):
    clean = read(tmp_path, SAMPLES[sample].encode())
    assert (len(clean[0]), clean[1]) == (2, [])
    assert read(tmp_path, VARIANTS[variant](SAMPLES[sample])) == clean


@pytest.mark.parametrize("sample", "23")
@pytest.mark.parametrize("variant", ["compress", "bom", "utf-16", "no-final-newline", "blank-ends"])
def test_hatanaka(tmp_path, sample, variant):
    compact = VARIANTS[variant](hatanaka.rnx2crx(SAMPLES[sample]))
    assert read(tmp_path, compact) == read(tmp_path, SAMPLES[sample].encode())


def test_cut_compressed_files_give_their_whole_epochs(tmp_path):
    whole, _ = read(tmp_path, rinex.OBSERVATIONS_3.encode())
    stored = gzip.compress(rinex.OBSERVATIONS_3.encode(), compresslevel=0)
    compact = hatanaka.rnx2crx(rinex.OBSERVATIONS_3).splitlines(keepends=True)
    assert read(tmp_path, stored[:-70]) == (whole[:1], ["cut"])
    assert read(tmp_path, "".join(compact[:-1]).encode()) == (whole[:1], ["cut"])


def test_an_archive_offers_each_of_its_logs(tmp_path):
    data = zipped(a=rinex.OBSERVATIONS_3, b=rinex.NAVIGATION_3, c="notes")
    (tmp_path / "site.zip").write_bytes(data)
    assert [each.kind for each in recognise(tmp_path / "site.zip")] == [OBSERVATIONS, NAVIGATION]


def test_a_pipe_can_be_read_twice(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    writer = threading.Thread(target=(tmp_path / "pipe").write_text, args=[rinex.NAVIGATION_3])
    writer.start()
    assert len(rinex.packed(tmp_path / "pipe")[0]) == 2
    writer.join()


def nested(depth):
    return gzip.compress(nested(depth - 1)) if depth else b"log"


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b"", "is empty"),
        (gzip.compress(bytes(3 << 20)), "unpacks to more than 1 MiB"),
        (ncompress.compress(bytes(3 << 20)), "unpacks to more than 1 MiB"),
        (zipped(a=bytes(3 << 20)), "unpacks to more than 1 MiB"),
        (nested(7), "packed more than 5 times"),
        (nested(1)[:-8] + bytes(8), "not readable as gzip"),
        (zipped(a="log")[:-30], "not readable as zip"),
        (zipped(a="notes", b="more notes"), "no log in it"),
    ],
    ids=range(8),
)
def test_refusals_name_their_cause_and_leave_nothing(tmp_path, monkeypatch, data, cause):
    (tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "scratch"))
    monkeypatch.setattr(unpacking, "ALWAYS_ALLOWED_BYTES", 1 << 20)
    with pytest.raises(UserError, match=cause):
        read(tmp_path, data)
    gc.collect()
    assert not any((tmp_path / "scratch").iterdir())


def zipped_by(method, content):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", method) as archive:
        archive.writestr("log", content)
    return data.getvalue()


@pytest.mark.parametrize("method", [zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA])
def test_every_zip_method_is_read_and_checked(tmp_path, method):
    text = SAMPLES["3"].encode()
    packed = zipped_by(method, text)
    assert read(tmp_path, packed) == read(tmp_path, text)
    with pytest.raises(UserError, match="Bad CRC"):
        read(tmp_path, packed.replace(zlib.crc32(text).to_bytes(4, "little"), b"none"))


@pytest.mark.parametrize("method", [zipfile.ZIP_BZIP2, zipfile.ZIP_LZMA])
def test_a_zip_member_is_stopped_before_it_fills_memory(tmp_path, monkeypatch, method):
    monkeypatch.setattr(unpacking, "ALWAYS_ALLOWED_BYTES", 1 << 20)
    (tmp_path / "bomb").write_bytes(zipped_by(method, bytes(20 << 20)))
    tracemalloc.start()
    with pytest.raises(UserError, match="unpacks to more than 1 MiB"):
        unpacking.unpack(tmp_path / "bomb")
    peak_bytes = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak_bytes < 12 << 20  # LZMA's dictionary takes eight
