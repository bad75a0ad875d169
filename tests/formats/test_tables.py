"""Tables as loggers and spreadsheets write them give the samples that were recorded, and account for every row."""

from datetime import UTC, datetime, timedelta

import numpy as np
import pytest

from shmd import InputError, read
from shmd.formats.files import Options
from shmd.formats.tables.rows import read_rows
from shmd.simulate.trial import site

pytestmark = pytest.mark.filterwarnings("ignore::shmd.errors.LossWarning")

START = datetime(2026, 3, 14, 12, 59, 53, 370_000, tzinfo=UTC)
UNIX = START.timestamp()
TRUE = np.random.default_rng(0).normal(size=(2000, 2)).round(4)
T = np.arange(len(TRUE)) / 100
CLOCK = [START + timedelta(seconds=t) for t in T]
CELLS = [f"{a:.4f},{b:.4f}" for a, b in TRUE]
NAMES = "a [gal],b [gal]"


def table(title, stamps, names=NAMES):
    return [f"{title},{names}", *(f"{stamp},{cells}" for stamp, cells in zip(stamps, CELLS, strict=True))]


def clocked(form):
    return [f"{moment:{form}}" for moment in CLOCK]


CLEAN = table("time", [f"{t:.2f}" for t in T])
SECONDS = table("time", clocked("%Y-%m-%d %H:%M:%S"))


def record_of(folder, lines, ending="\n", channels=None, **files):
    (path := folder / "table.csv").write_text("\n".join(lines) + ending, "utf-8")
    return read(path, config=site([0, 10], files=files, channels=channels or {}))


def check(record, true=TRUE, start=None, within_s=0.002, rate_hz=100):
    blocks = list(record.blocks())
    assert blocks[0].rate_hz == rate_hz
    np.testing.assert_array_equal(np.vstack([block.samples for block in blocks]), true)
    assert blocks[0].start_ns / 1e9 == pytest.approx(start or 0, abs=within_s)


def without(rows):
    true = TRUE.copy()
    true[rows] = np.nan
    return true


DATED = {
    "whole seconds": SECONDS,
    "afternoon": table("time", clocked("%m/%d/%Y %I:%M:%S %p")),
    "japanese": table("日時", clocked("%Y年%m月%d日 %H時%M分%S秒")),
    "compact": table("time", clocked("%Y%m%d%H%M%S.%f")),
    "calendar": table("year,month,day,hour,min,sec", clocked("%Y,%m,%d,%H,%M,%S.%f")),
    "ms apart": table("time,ms", [f"{c:%Y/%m/%d %H:%M:%S},{c.microsecond // 1000}" for c in CLOCK]),
    "ns apart": table("sec,nsec", [f"{int(c.timestamp())},{c.microsecond * 1000}" for c in CLOCK]),
    "epoch seconds": table("time", [int(c.timestamp()) for c in CLOCK]),
    **{f"epoch 1e{n}": table("timestamp", [round((UNIX + t) * 1000) * 10 ** (n - 3) for t in T]) for n in (3, 6, 9)},
    "day numbers": table("time", [f"{(UNIX + t) / 86400 + 25569:.10f}" for t in T]),
    "short day numbers": table("time", [f"{(UNIX + t) / 86400 + 25569:.8f}" for t in T]),
    "newest first": SECONDS[:1] + SECONDS[:0:-1],
    "newest first, ms apart": (lambda x: x[:1] + x[:0:-1])(
        table("time,ms", [f"{c:%Y/%m/%d %H:%M:%S},{c.microsecond // 1000}" for c in CLOCK])
    ),
    "digits": table("date,time", clocked("%Y%m%d,%H%M%S.%f")),
    "ctime": table("time", clocked("%a %b %d %H:%M:%S.%f %Y")),
    "zone in the title": table("Time (JST)", [f"{c + timedelta(hours=9):%Y-%m-%d %H:%M:%S.%f}" for c in CLOCK]),
    "zone in the settings": [
        "Time zone,UTC-03:30",
        *table("time", [f"{c - timedelta(hours=3.5):%Y-%m-%d %H:%M:%S.%f}" for c in CLOCK]),
    ],
    "a time on every tenth row": table("time", [f"{UNIX + t:.2f}" * (i % 10 == 0) for i, t in enumerate(T)]),
    "a stall": table("time", [f"{UNIX + (T[1010] if 1000 <= i < 1010 else t):.3f}" for i, t in enumerate(T)]),
    "settings": ["Start time,2026-03-14 12:59:53.37", "Sampling rate (Hz),100", "Unit,gal", "a,b", *CELLS],
    "toa5": [
        '"TOA5","x","CR6"',
        '"TIMESTAMP","RECORD","BattV","a","b"',
        '"TS","RN","Volts","gal","gal"',
        '"","","Smp","Smp","Smp"',
        *table("", [f'"{c:%Y-%m-%d %H:%M:%S.%f}",{i},12.6' for i, c in enumerate(CLOCK)])[1:],
    ],
    "lvm": [
        "LabVIEW Measurement,",
        "Date,2026/03/14,2026/03/14,",
        "Time,12:59:53.3700000000000000000,12:59:53.37,",
        "Y_Unit_Label,gal,gal,",
        "Delta_X,0.01,0.01,",
        "***End_of_Header***,,,",
        *table("X_Value", [""] * len(T), "a,b,Comment"),
    ],
    "k-net": [
        "#K-NET CSV",
        *table("#Time", [f"{c + timedelta(hours=9):%Y/%m/%d %H:%M:%S.%f}" for c in CLOCK], "N-S(gal),E-W(gal)"),
    ],
}


@pytest.mark.parametrize("form", DATED)
def test_a_dated_table_gives_every_sample_and_its_start(form, tmp_path):
    check(record_of(tmp_path, DATED[form]), start=UNIX)


UNDATED = {
    "16 bits": table("time_ms", [(60_000 + 10 * i) % 2**16 for i in range(len(T))]),
    "16 bits of microseconds": table("time [us]", [10_000 * i % 2**16 for i in range(len(T))]),
    "signed 32 bits": table("micros", [(2**32 - 10**7 + 10_000 * i) % 2**32 - 2**31 for i in range(len(T))]),
    "six digits": table("time", [f"{9990 + t:g}" for t in T]),
    "hours, minutes and seconds": table("hour,min,sec", [f"0,{int(t + 50) // 60},{(t + 50) % 60:.2f}" for t in T]),
    "camel case": table("TimeMs", range(0, 20_000, 10)),
    "packets that overtake": [*CLEAN[:500], *CLEAN[510:520], *CLEAN[500:510], *CLEAN[520:]],
    "notes to the right": [line + (",,Max,1.5" if i == 2 else ",,,") for i, line in enumerate(CLEAN)],
    "a remark on the first row": [
        "dt = 0.01 s",
        f"X_Value,{NAMES},Comment",
        f",{CELLS[0]},go",
        *(f",{x}" for x in CELLS[1:]),
    ],
    "spaced signs": [line.replace(",-", ",- ") for line in CLEAN],
    "tenths": table("time", [f"{t + 1e-6:.1f}" for t in T]),
    "jitter": table("time", T + np.r_[0, np.random.default_rng(1).uniform(0, 0.008, len(T) - 1)]),
    "housekeeping": table("index,time,temp,Battery [V]", [f"{i},{t},21.5,3.7" for i, t in enumerate(T)]),
}


@pytest.mark.parametrize("form", UNDATED)
def test_an_undated_table_gives_every_sample(form, tmp_path):
    check(record_of(tmp_path, UNDATED[form]), within_s=0.06)


@pytest.mark.parametrize("size", [4, 25])
@pytest.mark.parametrize("spread_s", [0, 2e-5, 1.2e-3])
def test_packets_stamped_on_arrival_keep_their_rows_and_their_gap(size, spread_s, tmp_path):
    arrived = T[size - 1 :: size] + np.random.default_rng(2).uniform(0, 0.01, len(T) // size)
    lines = table("time", UNIX + np.repeat(arrived, size) + spread_s * (np.arange(len(T)) % size))
    check(record_of(tmp_path, lines), start=UNIX, within_s=0.02 + size * spread_s)
    check(record_of(tmp_path, lines[:1001] + lines[1101:]), without(slice(1000, 1100)), UNIX, 0.02 + size * spread_s)


@pytest.mark.parametrize("gap", [slice(700, 1050), slice(763, 963), slice(700, 763)])
def test_a_gap_among_whole_seconds_stays_a_gap(gap, tmp_path):
    check(record_of(tmp_path, SECONDS[: gap.start + 1] + SECONDS[gap.stop + 1 :]), without(gap), UNIX)


@pytest.mark.parametrize("lines", [CLEAN, SECONDS, [NAMES, *CELLS]], ids=["exact", "coarse", "none"])
@pytest.mark.parametrize(
    ("damage", "lost", "kind"),
    [
        (lambda x: [*x[:501], "\x01\x7f,#", *x[502:]], [500], "garbled"),
        (lambda x: [*x[:501], x[501][:-3] + x[502], *x[503:]], [500, 501], "garbled"),
        (lambda x: [*x[:501], x[0], *x[501:]], [], "header"),
        (lambda x: [*x, "", "Max,1,2,3"], [], "text"),
        (lambda x: [*x, "\0" * 5000], [], "zeros"),
        (lambda x: [*x[:501], x[501].replace(CELLS[500], "-999.9,1e20"), *x[502:]], [500], "fill"),
        (lambda x: [*x[:501], x[501].replace(CELLS[500], "32767,-999.25"), *x[502:]], [500], "fill"),
        (lambda x: [*x[:501], x[501][:-3] + x[0], *x[502:]], [500], "garbled"),
        (lambda x: [*x, "", "Largest values", x[5]], [], "text"),
    ],
    ids=range(9),
)
def test_a_blemish_costs_its_own_samples_and_is_reported(lines, damage, lost, kind, tmp_path):
    record = record_of(tmp_path, damage(lines), rate_hz=100)
    check(record, without(lost), UNIX if lines is SECONDS else None)
    assert [(loss.kind, loss.first > 501) for loss in record.losses] == [(kind, True)]


@pytest.mark.parametrize("cut", [2, 9, 16])
def test_a_cut_last_line_is_not_a_sample(cut, tmp_path):
    record = record_of(tmp_path, [*CLEAN[:-1], CLEAN[-1][:-cut]], ending="")
    check(record, TRUE[:-1])
    assert [(loss.kind, loss.first) for loss in record.losses] == [("cut", 2001)]
    check(record_of(tmp_path, CLEAN, ending=""))


def test_repeated_rows_and_a_stray_time_are_reported(tmp_path):
    record = record_of(tmp_path, [*CLEAN[:300], *CLEAN[280:901], "7" + CLEAN[901], *CLEAN[902:]])
    check(record, without([900]))
    assert {(loss.kind, loss.first, loss.count) for loss in record.losses} == {
        ("repeated", 301, 20),
        ("garbled", 922, 1),
    }


def test_a_signal_that_passes_through_a_fill_value_keeps_it(tmp_path):
    record = record_of(tmp_path, ["time,a [counts]", *(f"{t},{-i}" for i, t in enumerate(T))])
    check(record, -np.arange(2000.0)[:, None])
    resting = 32768.0 + (TRUE[:, :1] > 2)
    check(record_of(tmp_path, ["time,a [counts]", *(f"{t},{x}" for t, (x,) in zip(T, resting, strict=True))]), resting)


def test_fast_sampling_between_gaps_is_not_taken_for_packets(tmp_path):
    record = record_of(tmp_path, table("time", [f"{i / 1000 + i // 500:.3f}" for i in range(len(T))]))
    assert record.traces[0].rate_hz == 1000 and len(record.traces[0].samples) == 5000


@pytest.mark.parametrize(("title", "keys"), [("sensor", "pq"), ("id", "12"), ("which", "pq"), ("box", "47")])
@pytest.mark.parametrize("form", ["{0},{1},{2}", "{1},{0},{2}"])
def test_one_row_for_each_sensor(title, keys, form, tmp_path):
    rows = [
        form.format(t, k, f"{v},{-v}") for t, row in zip(T, TRUE, strict=True) for k, v in zip(keys, row, strict=True)
    ]
    record = record_of(tmp_path, [form.format("time", title, "x [g],y [g]"), *rows])
    assert [trace.channel for trace in record.channels] == [f"{key}.{axis}" for key in keys for axis in "xy"]
    check(record, np.repeat(TRUE, 2, axis=1) * [1, -1, 1, -1])


@pytest.mark.parametrize("path", ["{}_{}.csv", "{}/{}.csv"])
def test_files_with_one_header_are_named_by_their_paths(path, tmp_path):
    for sensor, column in zip("pq", TRUE.T, strict=True):
        for part in (0, 1000):
            (file := tmp_path / path.format(sensor, part)).parent.mkdir(exist_ok=True)
            rows = (f"{CLOCK[i].isoformat()},{column[i]}\n" for i in range(part, part + 1000))
            file.write_text("time,x [g]\n" + "".join(rows))
    assert [trace.channel for trace in read(tmp_path).channels] == ["p.x", "q.x"]
    check(read(tmp_path), start=UNIX)


def test_volts_beside_acceleration_are_read_once_they_have_a_scale(tmp_path):
    lines = table("time", T, "a [gal],c1 [mV]")
    assert [loss.what for loss in record_of(tmp_path, lines).losses] == ["c1"]
    record = record_of(tmp_path, lines, channels={"c1": {"unit": "gal", "scale": 2.0}})
    assert [trace.unit for trace in record.channels] == ["gal", "counts"]


@pytest.mark.parametrize(
    ("lines", "setting", "start"),
    [
        ([NAMES, *CELLS], {"rate_hz": 100}, None),
        (table("time", clocked("%H:%M")), {"rate_hz": 100}, None),
        (table("time", range(0, 20_000, 10)), {"time_unit": "ms"}, None),
        (table("clock", T), {"time_column": "clock"}, None),
        (table("time", UNIX + T + 2_082_844_800), {"time_origin": datetime(1904, 1, 1, tzinfo=UTC)}, UNIX),
        (table("time", clocked("%y/%m/%d %H:%M:%S.%f")), {"date_order": "ymd"}, UNIX),
        (
            ["time,k,a [g]", *(f"{t},{k},{v}" for k in (0, 1) for t, v in zip(T, TRUE[:, k], strict=True))],
            {"sensor_column": "k"},
            None,
        ),
    ],
    ids=range(7),
)
def test_an_ambiguous_table_names_the_setting_that_resolves_it(lines, setting, start, tmp_path):
    with pytest.raises(InputError, match=next(iter(setting))):
        record_of(tmp_path, lines)
    check(record_of(tmp_path, lines, **setting), start=start)


def test_a_table_that_is_mostly_damage_is_refused(tmp_path):
    with pytest.raises(InputError, match=r"line \d+: .* too many"):
        record_of(tmp_path, [line + "x" * (i > 300 and i % 3 > 0) for i, line in enumerate(CLEAN)])


def test_thousands_may_be_set_apart(tmp_path):
    record = record_of(tmp_path, ["time;a [gal]", *(f"{t};{i:_.1f}".replace("_", " ") for i, t in enumerate(T))])
    check(record, np.arange(2000.0)[:, None])


def test_columns_that_share_a_name_are_both_kept(tmp_path):
    record = record_of(tmp_path, table("time", T, "x [g],x [g]"))
    assert [trace.channel for trace in record.channels] == ["x.1", "x.2"]
    check(record)


def test_rows_of_cells_read_as_a_table():
    rows = [["time", "a [gal]"], *([moment, value] for moment, value in zip(CLOCK, TRUE[:, 0], strict=True))]
    (trace,) = read_rows("sheet", rows, Options())
    assert np.array_equal(trace.samples.read(), TRUE[:, 0]) and trace.start_ns / 1e9 == pytest.approx(UNIX, abs=1e-3)


def test_a_dash_is_no_unit_and_a_column_of_bad_cells_is_not_dropped(tmp_path):
    (path := tmp_path / "table.csv").write_text(
        "time,a [gal],b [gal]\ns,-,-\n" + "".join(f"{i / 100},1,{i}\n" for i in range(50))
    )
    assert [(trace.channel, trace.unit) for trace in read(path).traces] == [("a", "gal"), ("b", "gal")]
    path.write_text("time,a [gal],b [gal]\n" + "".join(f"{i / 100},1,({i})\n" for i in range(50)))
    with pytest.raises(InputError, match=r'line 2: "\(0\)" in column "b"'):
        read(path)


@pytest.mark.parametrize("form", ["%Y-%m-%d %H:%M:%S", "%Y-%m-%d %H:%M:%S.%f"])
@pytest.mark.parametrize("pause_s", [60, 86_400])
def test_triggered_recordings_in_one_table_keep_their_rate_and_their_starts(form, pause_s, tmp_path):
    moments = [START + timedelta(seconds=t - 0.37 + pause_s * (i // 400)) for i, t in enumerate(T)]
    record = record_of(tmp_path, table("time", [f"{moment:{form}}" for moment in moments]))
    traces = [trace for trace in record.traces if trace.channel == "a"]
    assert [t.start_ns / 1e9 for t in traces] == pytest.approx([m.timestamp() for m in moments[::400]], abs=0.002)
    assert np.array_equal(np.concatenate([trace.samples.read() for trace in traces]), TRUE[:, 0])


@pytest.mark.parametrize("dated", [False, True])
def test_the_rows_own_numbers_show_where_rows_were_lost(dated, tmp_path):
    stamps = [f"{c:%Y-%m-%d %H:%M:%S}," * dated + str(i) for i, c in enumerate(CLOCK)]
    lines = table("time," * dated + "RECORD", stamps)
    check(record_of(tmp_path, lines[:901] + lines[921:], rate_hz=100), without(slice(900, 920)), dated * UNIX)


def test_a_gap_among_whole_seconds_lies_at_the_garbled_line(tmp_path):
    check(record_of(tmp_path, [*SECONDS[:901], "\x01@", *SECONDS[921:]]), without(slice(900, 920)), UNIX)


def test_a_garbled_second_row_costs_neither_the_first_nor_the_header(tmp_path):
    check(record_of(tmp_path, [*CLEAN[:2], "\x01@", *CLEAN[3:]]), without([1]))


def test_the_unused_rows_of_a_buffer_are_left_out(tmp_path):
    check(record := record_of(tmp_path, CLEAN + ["0,0,0"] * 90))
    assert [(loss.first, loss.count) for loss in record.losses] == [(2002, 90)]


def test_a_repeated_header_may_state_a_later_start_but_not_other_columns(tmp_path):
    def part(first, last):
        return [f"Start time,{CLOCK[first]:%Y-%m-%d %H:%M:%S.%f}", "Sample rate,100 S/s", NAMES, *CELLS[first:last]]

    check(record_of(tmp_path, part(0, 900) + part(1200, 2000)), without(slice(900, 1200)), UNIX)
    with pytest.raises(InputError, match="line 901: a new header"):
        record_of(tmp_path, [*CLEAN[:900], "time,b [gal],a [gal]", *CLEAN[900:]])


@pytest.mark.parametrize(
    "settings",
    [["CH,Name,Unit", "1,a,gal", "2,b,gal"], ["a unit,gal", "b unit,gal"], ["Acceleration unit: gal"]],
    ids=range(3),
)
def test_settings_give_the_unit_the_rate_and_the_fill_value(settings, tmp_path):
    lines = [*settings, 'Sample rate,"1,000 Hz"', "Missing value,-123", "a,b", *CELLS[:7], "-123,-123", *CELLS[8:]]
    check(record := record_of(tmp_path, lines), without([7]), rate_hz=1000)
    assert [(trace.channel, trace.unit) for trace in record.traces] == [("a", "gal"), ("b", "gal")]


def test_numbered_sensors_with_one_value_each_stay_apart(tmp_path):
    rows = [f"{c.isoformat()},{k},{v}" for c, row in zip(CLOCK, TRUE, strict=True) for k, v in enumerate(row)]
    check(record_of(tmp_path, ["time,node,a [g]", *rows]), start=UNIX)


def test_undated_files_that_are_named_for_sensors_start_together(tmp_path):
    for number, column in enumerate(TRUE.T):
        rows = (f"{t},{value}\n" for t, value in zip(T, column, strict=True))
        (tmp_path / f"sensor{number}.lvm").write_text("time,x [g]\n" + "".join(rows))
    check(read(tmp_path))


def test_channels_whose_own_times_differ_are_refused(tmp_path):
    with pytest.raises(InputError, match="time columns of their own"):
        record_of(tmp_path, ["time,a [g],time,b [g]", *(f"{t},1,{2 * t},1" for t in T)])


@pytest.mark.parametrize("mark", ",.")
def test_thousands_are_not_taken_for_decimals(mark, tmp_path):
    rows = (f"{i};{round(900 * x):_}".replace("_", mark) for i, x in enumerate(TRUE[:, 0]))
    with pytest.raises(InputError, match="thousands separator"):
        record_of(tmp_path, ["No;a [counts]", *rows], rate_hz=100)


@pytest.mark.parametrize("rows", [20, 300])
def test_a_buffer_written_twice_among_whole_seconds_is_used_once(rows, tmp_path):
    check(record := record_of(tmp_path, SECONDS[:1000] + SECONDS[1000 - rows :]), start=UNIX)
    assert [(loss.kind, loss.first, loss.count) for loss in record.losses] == [("repeated", 1001, rows)]


def test_a_counter_that_leaps_while_no_time_passes_shows_no_gap(tmp_path):
    stamps = [f"{c:%Y-%m-%d %H:%M:%S},{i + 3000 * (i > 900)}" for i, c in enumerate(CLOCK)]
    check(record_of(tmp_path, table("time,No", stamps)), start=UNIX)


def test_the_numbers_of_packets_name_no_sensors(tmp_path):
    record = record_of(tmp_path, table("time,id", [f"{t},{i // 10}" for i, t in enumerate(T)]))
    check(record)


def test_six_digits_may_grow_coarser_within_a_table(tmp_path):
    lines = table("time", [f"{99_990 + i / 128:g}" for i in range(len(T))])
    check(record_of(tmp_path, lines), within_s=0.06, rate_hz=128)
