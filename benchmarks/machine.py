import os
import platform
import re
from contextlib import suppress
from pathlib import Path

import numba


def describe():
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    cpu = model[1] if model else platform.machine()
    return f"Measured on {os.cpu_count()} cores of {cpu}, with Python {platform.python_version()} and numba {numba.__version__}."


def _read(pid, name):
    """Nothing, of a process that has ended meanwhile."""
    with suppress(OSError):
        return Path(f"/proc/{pid}/{name}").read_text()
    return ""


def _field(pid, name, key):
    found = re.search(rf"^{key}:\s*(\d+)", _read(pid, name), re.MULTILINE)
    return int(found[1]) if found else 0


def resident_mb(pid="self"):
    return _field(pid, "status", "VmRSS") / 1024


def own_share_mb(pid):
    """Resident, with each shared page divided among the processes that use it. So these can be added up."""
    return _field(pid, "smaps_rollup", "Pss") / 1024


def written_bytes(pid):
    """To the disk, in whole pages, with those of the children that have ended."""
    return _field(pid, "io", "write_bytes")


def cpu_s(pid, own=True):
    """Of the children that have ended, and of all its `own` threads."""
    fields = _read(pid, "stat").rpartition(")")[2].split()
    return sum(map(int, fields[11 if own else 13 : 15])) / os.sysconf("SC_CLK_TCK")


def family(pid):
    """A daemon's processes, by their parts: "daemon", "worker" or "report"."""
    threads = [path.name for path in Path(f"/proc/{pid}/task").glob("*")]
    children = [int(child) for thread in threads for child in _read(pid, f"task/{thread}/children").split()]
    commands = {child: _read(child, "cmdline") for child in children}
    # Between its fork and its start, a child is still the daemon.
    parts = {"worker": "shmd.daemon.worker_process", "report": "shmd.store.report_process"}
    return {pid: "daemon"} | {c: part for c in children for part, module in parts.items() if module in commands[c]}
