"""Kernels are compiled once, in other processes; nothing about their cache may cost a run or change a result."""

import importlib
import os
import signal
import subprocess
import sys
import weakref

import numpy as np
import pytest

from missiontree.core import kernels
from missiontree.core.compiling import store, workers

CALLEE = """
from missiontree.core.kernels import kernel

FACTOR = {factor}

@kernel("f8(f8)")
def scaled(number):
    return FACTOR * number

@kernel("i8[::1](i8[::1])")
def rest(numbers):
    return numbers[1:]
"""
CALLER = """
import numpy as np
from callee import scaled
from missiontree.core.kernels import kernel

@kernel("f8[::1](f8[::1])")
def all_scaled(numbers):
    if len(numbers) == 0:
        raise ValueError("nothing to scale")
    result = np.empty(len(numbers))
    for index in range(len(numbers)):
        result[index] = scaled(numbers[index])
    return result
"""
INDEXING = """
import callee
import numpy as np
from missiontree.core.kernels import kernel

TABLE = np.arange(6).reshape(2, 3)

@kernel("f8(f4[:, :], i2[:, :, ::1], b1[::1], i1[::1], u1[::1])")
def shuffled(strided, block, flags, signed, unsigned):
    for at in range(len(signed)):
        near, far = signed[at], unsigned[at]
        block[-1, near, far] = strided[near, far] * 7 + TABLE[1, near]
        strided[near, -2] = block[0, near][far] + flags[far]
        flags[near] = block[1, near, at] % 2
        block[np.uint64(0), np.int32(near), -at] = -strided[np.uint8(at % 3), np.int16(-1 - at)] / 3
        strided[0, np.uint64(at)] = flags[-at]
    return callee.scaled(float(strided[-1, 0]) ** 2) + callee.FACTOR
"""
ONE = np.ones(1)


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("kernels")
    (folder / "caller.py").write_text(CALLER)
    (folder / "indexing.py").write_text(INDEXING)
    return folder


@pytest.fixture
def new_run(folder, monkeypatch):
    """Imports the kernel afresh, as a new process would."""
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(folder / "cache"))
    monkeypatch.setattr(sys, "dont_write_bytecode", True)
    monkeypatch.setenv("PYTHONDONTWRITEBYTECODE", "1")
    monkeypatch.setattr(kernels, "_warned", set())
    monkeypatch.syspath_prepend(folder)
    kernels._workers.cache_clear()

    def start(factor=2):
        (folder / "callee.py").write_text(CALLEE.format(factor=factor))
        monkeypatch.setattr(kernels, "_declared", [])
        for name in ("caller", "callee", "indexing"):
            sys.modules.pop(name, None)
        importlib.invalidate_caches()
        return importlib.import_module("caller").all_scaled

    yield start
    kernels._workers.cache_clear()


def test_a_second_run_compiles_nothing_and_a_damaged_file_is_mended(new_run, folder, caplog):
    first = new_run()
    assert first(ONE) == [2]
    asked = kernels._workers().asked
    assert new_run()(ONE) == [2]
    assert kernels._workers().asked == asked
    file = folder / "cache" / "missiontree" / first.file_name
    file.write_bytes(file.read_bytes()[:-50])
    assert new_run()(ONE) == [2]
    assert kernels._workers().asked == asked + 1
    assert store.find(first.file_name)
    assert not caplog.text


def test_a_constant_changed_in_a_callees_file_is_noticed(new_run):
    assert new_run(2).file_name == new_run(2).file_name
    before = new_run(2).file_name
    assert new_run(3).file_name != before


@pytest.mark.parametrize(
    "wrong",
    [
        *(np.ones(2, kind) for kind in (np.float32, np.int64, np.complex64, ONE.dtype.newbyteorder())),
        *(np.ones((2, 2)), np.ones(4)[::2], np.broadcast_to(ONE, 1), ONE[0], [1.0], None),
    ],
)
def test_an_array_of_another_kind_is_refused(new_run, wrong):
    with pytest.raises(TypeError, match="argument 1 of all_scaled"):
        new_run()(wrong)


@pytest.mark.parametrize("arguments", [(), (ONE, ONE)])
def test_a_wrong_number_of_arguments_is_refused(new_run, arguments):
    with pytest.raises(TypeError, match="all_scaled takes 1"):
        new_run()(*arguments)


def test_a_returned_view_keeps_its_array_alive(new_run):
    new_run()
    numbers = np.arange(3, dtype=np.longlong)
    alive = weakref.ref(numbers)
    view = sys.modules["callee"].rest(numbers)
    del numbers
    assert alive() is not None
    assert view.tolist() == [1, 2]


def test_elements_are_read_and_written_as_python_and_plain_numba_would(new_run, caplog):
    def arguments():
        strided = np.arange(2400, dtype=np.float32).reshape(400, 6).T[::-2]
        block = np.arange(2400, dtype=np.int16).reshape(2, 3, 400)
        return strided, block, np.arange(400) % 3 == 0, np.int8([-1, 0, -3, 2]), np.uint8([200, 0, 129, 255])

    new_run()
    shuffled = importlib.import_module("indexing").shuffled
    for peer in (shuffled.function, shuffled.dispatcher):
        ours, theirs = arguments(), arguments()
        assert shuffled(*ours) == peer(*theirs)
        assert all(map(np.array_equal, ours, theirs))
    assert not caplog.text


def test_a_numba_that_was_not_tested_compiles_without_the_shortcuts(new_run, monkeypatch, caplog):
    untested = """
from missiontree.core.compiling import compiler
compiler.SHORTCUTS_FIT.clear()
sys.modules["missiontree.core.compiling.shortcuts"] = None
serve()
"""
    monkeypatch.setattr(workers, "_PROGRAM", workers._PROGRAM.replace("\nserve()\n", untested))
    assert new_run(17)(ONE) == [17]
    assert not caplog.text


def test_an_exception_comes_out_of_a_kernel(new_run):
    with pytest.raises(ValueError, match="nothing to scale"):
        new_run()(np.ones(0))


def test_a_cache_that_cannot_be_written_costs_one_warning(new_run, folder, monkeypatch, caplog):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(folder / "caller.py"))
    assert [new_run()(ONE), new_run()(ONE)] == [2, 2]
    assert caplog.text.count("NUMBA_CACHE_DIR") == 1


def test_a_read_only_install_uses_the_users_cache(tmp_path, monkeypatch):
    (tmp_path / "install").touch()
    monkeypatch.delenv("NUMBA_CACHE_DIR", raising=False)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.setattr(store, "_BESIDE_PACKAGE", tmp_path / "install" / "kernels")
    store.write("name", b"code")
    assert store.find("name") == (tmp_path / "missiontree" / "kernels", b"code")


def test_plain_numba_takes_over_from_a_worker_that_dies(new_run, monkeypatch, caplog):
    monkeypatch.setattr(workers, "_PROGRAM", "raise SystemExit")
    assert new_run(5)(ONE) == [5]
    assert "numba has to load caller.all_scaled" in caplog.text


def test_another_worker_takes_over_from_one_that_is_killed(new_run, monkeypatch, tmp_path, caplog):
    dies_once = f"""
import os, sys
if not os.path.exists({str(tmp_path / "died")!r}):
    os.mkdir({str(tmp_path / "died")!r}), sys.stdin.buffer.read(1), os.kill(os.getpid(), 9)
"""
    monkeypatch.setattr(workers, "_PROGRAM", dies_once + workers._PROGRAM)
    scaled = new_run(11)
    assert scaled(ONE) == [11]
    assert (tmp_path / "died").exists()
    assert store.find(scaled.file_name)
    assert not caplog.text


def test_a_kernel_that_nothing_waits_for_starts_no_compiler(new_run):
    unneeded = new_run(7)
    with kernels.postponing() as postponed:
        kernels.compile_kernels(unneeded)
    assert postponed == [unneeded]
    assert kernels._workers().asked == 1
    assert kernels._workers()._threads == 0


def test_two_processes_share_the_work_and_ctrl_c_leaves_no_worker_behind(new_run, folder):
    """The other process has a worker that says when it has its job, and never finishes it."""
    file_name = new_run(13).file_name
    program = """
import signal, sys
signal.signal(signal.SIGINT, signal.default_int_handler)
from missiontree.core.compiling import workers
workers._PROGRAM = workers._PROGRAM.split("from")[0] + f'''
import os, time
sys.stdin.buffer.read(1), open({sys.argv[1]!r}, "w").write(str(os.getpid())), time.sleep(60)'''
import caller, numpy
try:
    caller.all_scaled(numpy.ones(1))
except KeyboardInterrupt:
    sys.exit(130)
"""
    os.mkfifo(told := folder / "told")
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join(sys.path)}
    command = [sys.executable, "-c", program, told]
    with subprocess.Popen(command, env=environment, stderr=subprocess.PIPE, start_new_session=True) as other:
        try:
            worker = int(told.read_text())
            assert not store.claim(file_name)
            assert new_run(13)(ONE) == [13]  # a claim holds nobody up
        finally:
            os.killpg(other.pid, signal.SIGINT)
        assert (other.stderr.read(), other.wait()) == (b"", 130)
    with pytest.raises(ProcessLookupError):
        os.kill(worker, 0)
    assert store.claim(file_name)
