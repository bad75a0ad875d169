"""ESM, and the dialects of CSMIP's volume 1."""

import numpy as np
import pytest

from shmd import read
from tests import writers as w
from tests.formats.test_formats import GAL, in_si, saved

pytestmark = pytest.mark.filterwarnings("ignore::shmd.errors.LossWarning")


def esm_text(kind="ACCELERATION", unit="cm/s^2"):
    header = f"""EVENT_NAME: None
NETWORK: IT
STATION_CODE: AMT
LOCATION:
DATE_TIME_FIRST_SAMPLE_YYYYMMDD_HHMMSS: 20200203_040506.250
SAMPLING_INTERVAL_S: 0.005000
NDATA: {len(GAL)}
STREAM: HGE
UNITS: {unit}
PGA_CM/S^2: {abs(GAL).max()}
DATA_TYPE: {kind}
USER5:
"""
    return header + "".join(f"{value:.6f}\n" for value in GAL)


def test_esm(tmp_path):
    (trace,) = read(*saved(tmp_path, esm_text())).traces
    assert (trace.channel, trace.rate_hz, trace.unit, trace.azimuth_deg) == ("IT.AMT..HGE", 200, "gal", 90)
    assert trace.start_ns == w.START_NS + 250_000_000 and np.array_equal(trace.samples.read(), GAL)


def v1_channel(number, direction, gal, sentence, times):
    tenths = gal / 98.0665
    header = [
        "UNCORRECTED ACCELEROGRAM DATA",
        "",
        "",
        "          TRIGGER TIME: 02/03/2020 04:05:06.000 GMT",
        "STATION NO.          0.000N    0.000E  QDR       S/N  12 (3  CHNS OF 3  AT STA)",
        "A SITE",
        f"CHAN {number}: {direction:9}",
        "",
        "",
        "INSTR PERIOD = 0.0391 SEC,  SENSITIVITY =1.250 VDC/G",
        f"NO. OF POINTS = {len(gal):6}  RECORD LENGTH = {len(gal) / 100:.3f} SEC",
        f"{sentence}     MAX  = {abs(tenths).max() / 10:.3f} G",
        "",
    ]
    pairs = np.column_stack([np.arange(len(gal)) / 100, tenths]).ravel()
    body = w.fixed(pairs, "%7.3f", 10) if times else w.fixed(tenths, "%9.5f", 8)
    return "\n".join([*header, *["    0"] * 14, *body, "/&  END OF DATA FOR CHANNEL", ""])


@pytest.mark.parametrize(
    ("numbers", "sentence", "times"),
    [
        ("123", "UNITS OF UNCOR ACCEL ARE SEC AND G/10.", True),
        ("000", "UNITS OF UNCOR ACCEL ARE SEC AND G/10.", True),
        ("   ", "UNITS OF UNCOR ACCEL ARE SEC AND G/10.", True),
        ("123", "UNIT OF UNCOR ACCEL IS G/10.", False),
        ("123", "Units of uncor data are sec and g/10.", False),
    ],
)
def test_dialects_of_csmip_v1(numbers, sentence, times, tmp_path):
    parts = zip(numbers, ("EW", "NS", "V"), (GAL, GAL / 2, GAL / 3), strict=True)
    traces = read(*saved(tmp_path, "".join(v1_channel(*part, sentence, times) for part in parts))).traces
    assert [(t.channel, t.azimuth_deg) for t in traces] == [("SN12.ch1", 90), ("SN12.ch2", 0), ("SN12.ch3", None)]
    for share, trace in enumerate(traces, 1):
        assert (trace.rate_hz, trace.start_ns) == (100, w.START_NS)
        assert 980.665 * trace.samples.read() == pytest.approx(GAL / share, abs=0.05)


@pytest.mark.parametrize(
    "text",
    [esm_text(), w.csmip_v1_text(GAL), v1_channel(1, "EW", GAL, "UNITS OF ACCEL ARE SEC AND G/10.", True)],
    ids=["esm", "csmip", "renadic"],
)
def test_a_cut_text_record_keeps_its_beginning(text, tmp_path):
    record = read(*saved(tmp_path, text[:-400]))
    assert in_si(record.traces[0])[:1100] == pytest.approx(GAL[:1100] / 100, abs=1e-3)
    assert [loss.kind for loss in record.losses] == ["cut"]
