"""The cache of compiled code, the first start, and the second process that prints reports."""

import os
import subprocess
import sys
from contextlib import closing

import pytest

from shmd import compiling, processes
from shmd.compiled.functions import watchers
from shmd.daemon import run as daemon
from shmd.report.history import History
from shmd.report.origin import Origin
from shmd.report.press import Press, render_here
from shmd.simulate.trial import site

KERNELS = """
import sys
from pathlib import Path
from numba.core import event
from shmd.compiled import files, kernel, step

files.SHARED_ROOT = Path(sys.argv[1])

@step
def scaled(value, factor):
    return value * factor

@kernel
def total(value):
    return scaled(value, 2) + scaled(value, 3)

with event.install_recorder("numba:compile") as compiled:
    result = total(7.0)
print(result, "compiled" if compiled.buffer else "loaded", len(scaled.inner.overloads), "scipy.linalg" in sys.modules)
"""
COMPILED, LOADED = "35.0 compiled 1 True", "35.0 loaded 0 False"
two_cores = pytest.mark.skipif(sys.platform != "linux" or processes.cores() < 2, reason="nothing is forked here")


def launch(folder, cache, shared="none", **more):
    if not (script := folder / "kernels.py").exists():
        script.write_text(KERNELS)
    env = os.environ | dict.fromkeys(("NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "HOME"), str(folder / cache)) | more
    return subprocess.Popen([sys.executable, script, folder / shared], env=env, stdout=subprocess.PIPE, text=True)


def said(process):
    return process.communicate(timeout=120)[0].strip()


def test_two_processes_compile_once_and_the_installation_serves_a_user_with_no_cache(tmp_path):
    assert sorted(map(said, [launch(tmp_path, "a"), launch(tmp_path, "a")])) == [COMPILED, LOADED]
    assert said(launch(tmp_path, "/dev/null/nowhere", shared="a")) == LOADED


def test_a_damaged_file_another_processor_or_changed_source_is_compiled_again(tmp_path):
    assert said(launch(tmp_path, "a")) == COMPILED
    (kept,) = (path for path in tmp_path.glob("a/shmd/*/*") if path.suffix != ".lock")
    kept.write_bytes(kept.read_bytes()[:-100] + bytes(100))
    assert said(launch(tmp_path, "a")) == COMPILED
    assert said(launch(tmp_path, "a", NUMBA_CPU_NAME="generic")) == COMPILED
    (tmp_path / "kernels.py").write_text(KERNELS.replace("value * factor", "value + factor"))
    assert said(launch(tmp_path, "a")) == "19.0 compiled 1 True"


def test_shmd_compile_reaches_every_kernel():
    """A new kernel that fails this needs a call in shmd/warmup.py."""
    script = """
import importlib, pathlib, shmd
from shmd.compiled.functions import Compiled
from shmd.warmup import RUNS
for run in RUNS.values():
    run()
root, functions = pathlib.Path(shmd.__file__).parent, set()
for path in root.rglob("*.py"):
    if "\\n@kernel" in path.read_text():
        module = importlib.import_module(".".join(path.relative_to(root.parent).with_suffix("").parts))
        functions |= {found for found in vars(module).values() if isinstance(found, Compiled)}
inner = {f.py_func.__globals__.get(name) for f in functions for name in f.py_func.__code__.co_names
         if isinstance(f.py_func.__globals__.get(name), Compiled)}
print(*(f.files.name for f in functions - inner if f.files and not f.overloads))
"""
    unreached = set(subprocess.check_output([sys.executable, "-c", script], text=True).split())
    assert unreached == {"simulate.dynamics._integrate"}  # which no command uses


def test_helpers_start_with_the_first_missing_kernel_and_end_with_the_work(monkeypatch):
    started, shown = [], []

    def helper(runs):
        started.append((runs, subprocess.Popen([sys.executable, "-c", "import time; time.sleep(60)"])))
        return started[-1][1]

    monkeypatch.setattr(compiling, "_helper", helper)
    monkeypatch.setattr(compiling, "cores", lambda: 3)
    with compiling.compiling(lambda *progress: shown.append(progress), ["a", "b", "c"]):
        assert not started
        for name in ("one", "two"):
            watchers[-1](name)
    assert shown == [(1, "one"), (2, "two")] and not watchers
    assert [(runs, process.returncode) for runs, process in started] == [(["a", "c"], -9), (["b"], -9)]


def test_a_helper_runs():
    assert compiling._helper(["calm", "shaking"]).wait(300) == 0


def test_the_daemon_asks_systemd_for_time_while_it_compiles(monkeypatch):
    sent = []
    monkeypatch.setattr(daemon.systemd, "notify", sent.append)
    monkeypatch.setattr(compiling, "cores", lambda: 1)
    monkeypatch.setattr(daemon, "warm_up", lambda _: watchers[-1]("a.b"))
    daemon._prepare(site([0, 10]), type("Idle", (), {"prepare": print})())
    assert sent == ["STATUS=Compiling kernel 1: a.b\nEXTEND_TIMEOUT_USEC=300000000"]


@two_cores
def test_forked_work_keeps_its_order_and_is_done_here_if_the_fork_dies():
    here = os.getpid()
    numbers, pids = zip(*processes.forked_map(lambda number: (number, os.getpid()), range(5)), strict=True)
    assert numbers == (0, 1, 2, 3, 4) and pids[0] == here != pids[-1]
    assert processes.forked_map(lambda n: n if os.getpid() == here else os._exit(1), range(5)) == [0, 1, 2, 3, 4]


@two_cores
def test_the_press_prints_the_same_page_even_if_its_process_is_killed():
    arguments = site([0, 10]), None, [], Origin(), History()
    with closing(Press()) as press:
        assert press.fork.ask(arguments) == render_here(*arguments)
        os.kill(press.fork.pid, 9)
        assert press.render(*arguments) == render_here(*arguments)
