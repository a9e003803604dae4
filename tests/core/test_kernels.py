"""numba's cache must never cost a run."""

import errno
import runpy

import numba
import pytest
from numba.core import caching

from missiontree.core import kernels

SOURCE = """
from missiontree.core.kernels import kernel

@kernel("i8(i8)")
def double(number):
    return 2 * number

@kernel("i8(i8)")
def quadruple(number):
    return double(double(number))
"""


@pytest.fixture
def warnings_of_a_run(tmp_path, monkeypatch, caplog):
    (tmp_path / "sums.py").write_text(SOURCE)
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(kernels, "_declared", [])
    monkeypatch.syspath_prepend(tmp_path)

    def run():
        monkeypatch.setattr(kernels._Kernel, "_warned", False)
        caplog.clear()
        assert runpy.run_module("sums")["quadruple"](3) == 12
        return caplog.text.count("NUMBA_CACHE_DIR")

    return run


@pytest.mark.parametrize("ending", ["nbc", "nbi"])
def test_a_damaged_cache_costs_one_warning_and_is_mended(warnings_of_a_run, tmp_path, ending):
    assert warnings_of_a_run() == 0
    for file in tmp_path.rglob(f"*.{ending}"):
        file.write_bytes(file.read_bytes()[:50])
    assert [warnings_of_a_run(), warnings_of_a_run()] == [1, 0]


@pytest.mark.parametrize(
    ("owner", "method", "code"),
    [
        (caching.IndexDataCacheFile, "_open_for_write", errno.ENOSPC),
        (caching._CacheLocator, "ensure_cache_path", errno.EROFS),
    ],
)
def test_a_full_or_read_only_cache_costs_one_warning(warnings_of_a_run, monkeypatch, owner, method, code):
    def refuse(*_):
        raise OSError(code, "refused")

    monkeypatch.setattr(owner, method, refuse)
    assert warnings_of_a_run() == 1
