"""Small files in the agencies' layouts."""

import numpy as np
import pytest

START_NS = 1_580_702_706 * 10**9


def fixed(values, form, per_line):
    return ["".join(form % value for value in values[i : i + per_line]) for i in range(0, len(values), per_line)]


def bri_text(channels, rate_hz=100, time="2008/06/14 08:43:50"):
    count = len(next(iter(channels.values())))
    lines = [f"{time} {len(channels):3d} {rate_hz:3d} {count:5d} TST: A test building"]
    for label, gal in channels.items():
        peak = int(np.argmax(abs(gal)))
        lines += [f"{label:<10}{gal[peak]:10.3f}{peak + 1:10d}{0.5:10.3f}{0.03:10.2e}", *fixed(gal, "%10.3f", 8)]
    return "\n".join(lines) + "\n"


# Each of these writes one channel of gal at 100 Hz that starts at 2020-02-03 04:05:06 UTC and points east.


def knet_text(gal):
    counts = np.round(gal / (2940 / 6170270)).astype(int) - 71742
    fields = {
        "Origin Time": "2020/02/03 13:05:00",
        **dict.fromkeys(("Lat.", "Long.", "Depth. (km)", "Mag."), 5),
        "Station Code": "TST001",
        **dict.fromkeys(("Station Lat.", "Station Long.", "Station Height(m)"), 36),
        "Record Time": "2020/02/03 13:05:21",
        "Sampling Freq(Hz)": "100Hz",
        "Duration Time(s)": len(gal) // 100,
        "Dir.": "E-W",
        "Scale Factor": "2940(gal)/6170270",
        "Max. Acc. (gal)": f"{abs(gal).max():.3f}",
        "Last Correction": "2020/02/03 13:05:06",
        "Memo.": "",
    }
    return "\n".join([*(f"{key:<18}{value}" for key, value in fields.items()), *fixed(counts, "%8d ", 8), ""])


def jma_text(gal):
    header = [
        "SITE CODE= EA0試験所,35.2,133.3,9,7.3",
        " LAT.= 0",
        " LON.= 0",
        " SAMPLING RATE= 100Hz",
        " UNIT  = gal(cm/s/s)",
    ]
    return "\n".join([*header, "INITIAL TIME = 2020 02 03 13 05 06", " EW,UD", *(f"{x:.3f},0.001" for x in gal), ""])


def peer_text(gal, sizes="NPTS= {}, DT= .0100 SEC", quantity="ACCELERATION TIME SERIES IN UNITS OF G"):
    return "\n".join(
        ["PEER", "Test, 2/3/2020, Town, 90", quantity, sizes.format(len(gal)), *fixed(gal / 980.665, "%14.7E", 5), ""]
    )


def _csmip_text_header(count, peak_g, unit="sec and g ."):
    return [
        "Uncorrected Accelerogram Data",
        "Rcrd of Sun Feb 02, 2020 20:05:06.0 PST",
        "",
        "12345-A   Start time:  2/03/20, 04:05 GMT",
        "Station No. 12345   40.9N, 123.6W",
        "Test Hotel",
        "Chan  4:  90 Deg  (Sta Chn:  7)     Location: Roof: Center",
        *[""] * 3,
        f"No. of Points = {count:6d}",
        f"Units of uncor data are {unit}  Max  = {peak_g:6.3f} g , at 1 sec.",
        "",
    ]


def csmip_v1_text(gal, film=False):
    g, numbers = gal / 980.665, [*fixed([0] * 100, "%5d", 16), *fixed([0] * 50, "%10.3f", 8)]
    body = [f"{len(g):6d} Accelerogram points at 100 pts/sec in units of g .  Format: (8f9.6)", *fixed(g, "%9.6f", 8)]
    if film:
        body = fixed(np.column_stack([np.arange(len(g)) / 100, 10 * g]).ravel(), "%7.3f", 10)
    header = _csmip_text_header(len(g), abs(g).max(), "SEC AND G/10." if film else "sec and g .")
    return "\n".join([*header, *numbers, *body, "/&  --- End of Data", ""])


def csmip_v2_text(gal):
    header = [
        "Corrected accelerogram",
        *_csmip_text_header(len(gal), 0),
        f"Peak acceleration = {abs(gal).max():.3f}",
        *[""] * 10,
    ]
    blocks = [*fixed([0] * 100, "%5d", 16), *fixed([0] * 100, "%10.3f", 8)]
    for name, values in (("accel", gal), ("veloc", gal / 7), ("displ", gal / 49)):
        blocks += [
            f" {len(gal)} points of {name} data equally spaced at  .010 sec. (8f10.5)",
            *fixed(values, "%10.5f", 8),
        ]
    return "\n".join([*header, *blocks, "/&  --- End of data", ""])


def cosmos_text(gal, counts=False):
    integers, reals = np.full(100, -999), np.full(100, -999.0)
    integers[[2, 39, 41, 42, 43, 44, 49, 53]] = 50 if counts else 4, 2020, 2, 3, 4, 5, 7, 90
    reals[[21, 29, 41, 46, 61]] = 0.3, 6.0, 1.25, 2.0, 10.0
    data = fixed(np.round(gal / 980.665 * 2.5 / 0.3e-6) - 160_000, "%8d", 10) if counts else fixed(gal, "%15.6e", 1)
    return "\n".join(
        [
            f"{'Raw acceleration counts' if counts else 'Corrected acceleration':<26}(Format v01.20 with 13 text lines)",
            *["", "", "", "Statn No: 02-008040 Code:NP-8040   USGS  A Tower", "", "", ""],
            *["Sta Chan   7: 90 Deg  Location:5th floor", "", "", "", ""],
            " 100 Integer-header values follow on  10 lines, Format= (10I8)",
            *fixed(integers, "%8d", 10),
            " 100 Real-header values follow on  20 lines, Format= (5F15.6)",
            *fixed(reals, "%15.6f", 5),
            *['   1 Comment line(s) follow, each starting with a "|":', "| none"],
            f"{len(gal):8d} acceleration pts, "
            + ("units= counts(50),Format=(10I8)" if counts else "units=cm/sec2(04),Format=(1E15.6)"),
            *data,
            "End-of-data\n",
        ]
    )


def smc_text(gal, film=False):
    values = np.column_stack([np.arange(len(gal)) / 100, gal]).ravel() if film else gal
    integers, reals = np.full(48, -32768), np.full(50, 1.7e38)
    integers[[1, 2, 3, 4, 5, 8, 12, 13, 15, 16, 29]] = 2020, 34, 4, 5, 6, 1, 90, 90, 1, len(values), 1103
    reals[[1, 29, 31]] = 1.7e38 if film else 100.0, gal.max(), gal.min()
    header = [
        "1 UNCORRECTED ACCELEROGRAM" if film else "2 CORRECTED ACCELEROGRAM",
        "*",
        "TST",
        "     2020  02  03    0405",
        "*",
    ]
    header += [
        "station = A Tower   component=  90",
        *"*****",
        *fixed(integers, "%10d", 8),
        *fixed(reals, "%15.7E", 5),
        "|",
    ]
    fields = [f"{value:.4E}".replace("E+0", "E+").replace("E-0", "E-") for value in values]
    return "\n".join([*header, *fixed(fields, "%10s", 8), ""])


def geonet_text(gal):
    integers = np.zeros(40, int)
    integers[[8, 9, 18, 19, 33, 34, 38, 39]] = 2020, 2, 3, 4, len(gal), len(gal), 5, 6000
    header = [
        "Corrected accelerogram 20200203 GNS Science",
        "Site TSTS",
        "Town Hall",
        *[""] * 7,
        "Instrument corrected data at 0.010 sec intervals",
    ]
    header += ["", "Component N90E", f"Acceleration:  peak {10 * abs(gal).max():.1f} mm/s/s", "", ""]
    return "\n".join(
        [
            *header,
            *fixed(integers, "%8d", 10),
            *fixed([0] * 60, "%8.1f", 10),
            *fixed(10 * gal, "%8.1f", 10),
            *fixed(gal, "%8.2f", 10),
            "",
        ]
    )


def win_bytes(counts, first_second=6):
    blocks = []
    for second, values in enumerate(np.reshape(counts, (-1, 100)), first_second):
        block = (
            bytes.fromhex(f"20020313{5 + second // 60:02}{second % 60:02}a1004064")
            + np.diff(values, prepend=0).astype(">i4").tobytes()
        )
        blocks.append((len(block) + 4).to_bytes(4) + block)
    return b"".join(blocks)


WIN_TABLE = "# a comment\nA100 1 0 TOWER E 3 24 0.5 m/s/s 0.003 0.7 20 5e-5 35.0 139.0 10\n"  # 1e-5 m/s² a count


def mseed_bytes(counts, version=2, source="FDSN:JP_TOWER_01_H_N_E", start_s=0.0, rate_hz=100.0):
    import pymseed

    record = pymseed.MS3Record()
    record.sourceid, record.reclen, record.formatversion, record.samprate = source, 512, version, rate_hz
    record.starttime, record.encoding = START_NS + round(start_s * 1e9), pymseed.DataEncoding.STEIM2
    return b"".join(record.generate(np.asarray(counts, np.int32), "i"))


def station_xml(value=1e5, unit="M/S**2", zeros=0, code="HNE"):
    zero = "<Zero><Real>0</Real><Imaginary>0</Imaginary></Zero>" * zeros
    epochs = [
        ('startDate="2001-01-01T00:00:00" endDate="2010-01-01T00:00:00"', 7),
        ('startDate="2010-01-01T00:00:00Z"', value),
    ]
    channels = "".join(
        f'<Channel code="{code}" locationCode="01" {dates}><Azimuth>90</Azimuth><Dip>0</Dip><Response><InstrumentSensitivity>'
        f"<Value>{gain}</Value><Frequency>5</Frequency><InputUnits><Name>{unit}</Name></InputUnits></InstrumentSensitivity>"
        f"<Stage><PolesZeros>{zero}</PolesZeros></Stage></Response></Channel>"
        for dates, gain in epochs
    )
    network = f'<Network code="JP"><Station code="TOWER">{channels}</Station></Network>'
    return f'<?xml version="1.0" encoding="UTF-8"?>\n<FDSNStationXML xmlns="http://www.fdsn.org/xml/station/1">{network}</FDSNStationXML>'


def uff_bytes(folder, gal, binary=0, kind=1):
    pyuff, path = pytest.importorskip("pyuff"), folder / f"{binary}{kind}.uff"
    function = {"type": 58, "binary": binary, "func_type": kind, "id3": "03-Feb-20 04:05:06", "rsp_ent_name": "roof"}
    function |= {
        "rsp_node": 1,
        "rsp_dir": 0,
        "ref_node": 0,
        "ref_dir": 0,
        "ref_ent_name": "NONE",
        "abscissa_spacing": 1,
    }
    function |= {"abscissa_spec_data_type": 17, "ordinate_spec_data_type": 12, "orddenom_spec_data_type": 0}
    function |= {"ordinate_axis_units_lab": "cm/s^2", "data": gal, "x": np.arange(len(gal)) / 100}
    pyuff.UFF(str(path)).write_sets(function, "add")
    return path.read_bytes()
