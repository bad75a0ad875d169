"""Memory and time for one large file of each family of reader, under a cap on memory. As a program, it reads one."""

import json
import re
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np

from shmd.errors import InputError
from shmd.formats.files import LARGEST_WHOLE_BYTES
from shmd.formats.readers.uff import LARGEST_TEXT_SET_BYTES
from shmd.formats.reading import read

UNDER_BYTES = LARGEST_WHOLE_BYTES - 2**20
STREAMED_BYTES = 64 * 2**20  # for the formats that have no limit on a file's size
CAP_BYTES = 2**30  # of address space, beyond what the imports took
SMALL_ROWS = 4000
WAVE = np.round(150 * np.sin(np.arange(40_000) / 9), 3)


def _repeated(path, header, body, count_text):
    """The header's count is made to fit as many copies of the body as the limit has room for."""
    copies = (UNDER_BYTES - len(header)) // len(body)
    with path.open("w") as file:
        file.write(header.replace(count_text, count_text.replace(str(len(WAVE)), str(copies * len(WAVE)))))
        file.writelines([body] * copies)


def _at2(path):
    from tests import writers

    lines = writers.peer_text(WAVE).splitlines(keepends=True)
    _repeated(path, "".join(lines[:4]), "".join(lines[4:]), f"NPTS= {len(WAVE)}")


def _csmip(path):
    from tests import writers

    lines = writers.csmip_v1_text(WAVE).splitlines(keepends=True)
    _repeated(path, "".join(lines[:28]), "".join(lines[28:-1]), f"{len(WAVE)} Accelerogram")


def _mseed(path):
    from tests import writers

    with path.open("wb") as file:
        counts, piece = np.tile(1000 * WAVE, 10), 0
        while file.tell() < STREAMED_BYTES:
            file.write(writers.mseed_bytes(counts, start_s=piece * len(counts) / 100))
            piece += 1


def _csv(path):
    body = "".join(f"{x},{x / 2},{-x}\n" for x in WAVE)
    path.write_text("a [gal],b [gal],c [gal]\n" + body * (STREAMED_BYTES // len(body)))


def _small_csv(path):
    rows = (f"{i / 100:.2f},{x},{x / 2},{-x}\n" for i, x in enumerate(WAVE[:SMALL_ROWS]))
    path.write_text("time,a [gal],b [gal],c [gal]\n" + "".join(rows))


def _uff(path):
    """As few channels as the limit on one data set allows."""
    from tests import writers

    lines = writers.uff_bytes(path.parent, WAVE).decode().splitlines(keepends=True)
    header, body, sets = "".join(lines[:13]), "".join(lines[13:-1]), LARGEST_WHOLE_BYTES // LARGEST_TEXT_SET_BYTES
    copies = UNDER_BYTES // sets // len(body)
    with path.open("w") as file:
        for _ in range(sets):
            file.writelines(
                [header.replace(f"{len(WAVE):10}", f"{copies * len(WAVE):10}"), *[body] * copies, lines[-1]]
            )


def _over(path):
    with path.open("w") as file:
        file.write("PEER\nTest, 90\nACCELERATION TIME SERIES IN UNITS OF G\nNPTS= 5, DT= .01 SEC\n" + " 1.0\n" * 999)
        file.truncate(LARGEST_WHOLE_BYTES + 1)


FAMILIES = {
    "Numbers between spaces (AT2)": _at2,
    "Fixed columns (CSMIP V1)": _csmip,
    "miniSEED": _mseed,
    "Table (CSV)": _csv,
    "UFF 58 text": _uff,
    f"Table of {SMALL_ROWS:,} rows": _small_csv,
    "AT2 over the limit": _over,
}


def _status_mb(key):
    return int(re.search(rf"{key}:\s*(\d+)", Path("/proc/self/status").read_text())[1]) / 1024


def _read_under_the_cap(path):
    from shmd.config import Config

    config = Config.model_validate({"site": {"name": "bench"}, "files": {"rate_hz": 100}})
    resource.setrlimit(resource.RLIMIT_AS, (int(_status_mb("VmSize") * 2**20) + CAP_BYTES,) * 2)
    before_mb, began = _status_mb("VmRSS"), time.process_time()
    try:
        samples_mb = sum(8 * len(trace.samples) for trace in read(path, config=config).traces) / 2**20
    except InputError:
        samples_mb = None
    return samples_mb, _status_mb("VmHWM") - before_mb, time.process_time() - began


def _megabytes(size):
    return round(size) if size >= 1 else f"{size:.1f}"


def main():
    from benchmarks import machine
    from validation.pages import Page

    rows = []
    for name, write in FAMILIES.items():
        with tempfile.TemporaryDirectory() as folder:
            write(path := Path(folder) / "record")
            samples_mb, added_mb, seconds = json.loads(subprocess.check_output([sys.executable, "-m", __name__, path]))
            assert (samples_mb is None) == (write is _over), name
            samples = "refused" if samples_mb is None else _megabytes(samples_mb)
            rows.append([name, _megabytes(path.stat().st_size / 2**20), samples, _megabytes(added_mb), seconds])
            print(rows[-1], flush=True)
    page = Page("files", "Reading large files", "python -m benchmarks files", "benchmarks")
    page.text(
        f"""Each file was read once, in a process that could take {CAP_BYTES >> 20} MB more than its imports. The AT2,
        CSMIP and UFF records are just under their limit of {LARGEST_WHOLE_BYTES >> 20} MB. Tables and miniSEED have no such limit.
        Samples count 8 bytes each, and the memory is the peak that reading added.
        {machine.describe()}"""
    )
    page.table(["Reader", "File, MB", "Samples, MB", "Memory, MB", "CPU seconds"], rows)
    page.save()


if __name__ == "__main__":
    print(json.dumps(_read_under_the_cap(sys.argv[1])))
