"""A kernel cache that is full, read-only or damaged costs time and nothing else."""

import errno
import runpy

import numba
import pytest
from numba.core.caching import IndexDataCacheFile

from qas_bench.engines import jit

PLUGIN = "import qas_bench as qb\n\n@qb.compiled()\ndef double(x):\n    return 2 * x\n"


@pytest.fixture
def kernel(tmp_path, monkeypatch):
    """Calls a kernel as a new process would, and says whether it came from the cache."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    (tmp_path / "plugin.py").write_text(PLUGIN)

    def was_cached():
        jit._writable_folder.cache_clear()
        double = runpy.run_path(tmp_path / "plugin.py", run_name="builtins")["double"]
        assert double(21) == 42
        return bool(double.stats.cache_hits)

    yield was_cached
    jit._writable_folder.cache_clear()


def full(*_, **__):
    raise OSError(errno.EDQUOT, "Disk quota exceeded")


@pytest.mark.parametrize("ending", ["nbi", "nbc"])
@pytest.mark.parametrize("kept", [0, 40])
def test_a_damaged_file_is_replaced(kernel, tmp_path, ending, kept):
    assert not kernel()
    (file,) = tmp_path.rglob(f"*.{ending}")
    file.write_bytes(file.read_bytes()[:kept])
    assert [kernel(), kernel()] == [False, True]


def test_a_full_disk_keeps_nothing(kernel, monkeypatch):
    monkeypatch.setattr(IndexDataCacheFile, "_open_for_write", full)
    monkeypatch.setattr(jit.FileLock, "acquire", full)
    assert [kernel(), kernel()] == [False, False]


def test_waiting_for_another_process_is_announced(kernel, monkeypatch, capsys):
    acquire = jit.FileLock.acquire

    def held_elsewhere(lock, timeout=None):
        if timeout:
            raise jit.Timeout(lock.lock_file)
        return acquire(lock)

    jit._notify.cache_clear()
    assert not kernel()
    assert "Waiting" not in capsys.readouterr().err
    monkeypatch.setattr(jit.FileLock, "acquire", held_elsewhere)
    assert kernel()
    assert "Waiting for another process" in capsys.readouterr().err


def test_a_read_only_cache_is_still_read(kernel, monkeypatch):
    assert not kernel()
    monkeypatch.setattr(jit, "_is_writable", lambda _: False)
    assert kernel()


def test_no_writable_folder_is_needed(kernel, monkeypatch):
    monkeypatch.setattr(jit, "_is_writable", lambda _: False)
    monkeypatch.setattr(jit.tempfile, "mkdtemp", full)
    assert not kernel()
