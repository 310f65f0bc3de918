from tinyrtk_host.compaction.cache import cached


def test_a_build_is_kept_for_its_inputs_alone_and_a_damaged_one_made_again(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    assert cached("a", lambda: {"x": b"first"}) == cached("a", dict) == {"x": b"first"}
    (stored,) = tmp_path.rglob("*.zip")
    assert cached("b", dict) == {}
    stored.write_bytes(stored.read_bytes().replace(b"first", b"wrong"))
    assert cached("a", lambda: {"x": b"again"}) == {"x": b"again"}


def test_the_cache_stays_small_and_need_not_be_writable(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    for number in range(30):
        cached(number, dict)
    assert len(list(tmp_path.rglob("*.zip"))) == 24
    monkeypatch.setenv("XDG_CACHE_HOME", str(next(tmp_path.rglob("*.zip"))))
    assert cached("a", lambda: {"x": b""}) == {"x": b""}
