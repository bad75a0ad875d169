"""Real buildings, against a windowed fit and against pyOMA2."""

import importlib
import sys

import numpy as np
from scipy import signal

from shmd.report.canvas import BLUE, INK, SERIES, panels, styled
from shmd.simulate.trial import Trial, site
from shmd.tracking.classic import ClassicTracker
from shmd.tracking.reading import TRACKING
from shmd.tracking.tracker import AxisTracker
from validation.pages import DATA, Page
from validation.tracking import TRACKERS

# File, sensor heights and rough healthy frequency.
BUILDINGS = {
    "Imperial County 1979": ("imperial-county-1979-ew", (0.0, 5.1, 13.3, 25.5), 1.5),
    "Imperial County 1979, across": ("imperial-county-1979-ns-west", (0.0, 5.1, 25.5), 2.24),
    "Berkeley 2018": ("berkeley-2018-ns", (0.0, 15.0, 55.0), 1.3),
    **{f"San Bernardino {n}": (f"san-bernardino-{n:02}", (0.0, 6.0, 17.0), 4.6) for n in (1, 6, 7, 12, 17, 20)},
    **{f"Aachen frame {n}": (f"aachen-frame-{n}", (0.0, 3.0, 5.5), 2.6) for n in (1, 2)},
    **{f"Buffalo frame {n}": (f"buffalo-frame-{n}", (0.0, 1.22, 2.44, 3.66), 1.45) for n in ("162s2", "152s3")},
}
PLOTTED = (
    "Imperial County 1979",
    "Imperial County 1979, across",
    "Berkeley 2018",
    "San Bernardino 6",
    "Aachen frame 2",
    "Buffalo frame 152s3",
)
NEAR = 0.1  # of a window's fit


def load(name):
    """Accelerations, and their rate."""
    table = np.loadtxt(DATA / f"{name}.csv", delimiter=",", skiprows=1)
    return table[:, 1:], round(1 / (table[1, 0] - table[0, 0]))


def _windowed_fit(samples, rate_hz, heights, hz):
    """The reference lies beside the records, so that it shares no code with shmd."""
    sys.path.append(str(DATA.parent / "acceptance"))
    record = importlib.import_module("records").Record(samples, rate_hz, heights)
    return importlib.import_module("reference").windowed_frequency(record, hz)


def _readings(samples, rate_hz, heights, hz, mode="guarded", kind="ekf"):
    """From the tracker alone, so that no judgement of the sensors hides an estimate."""
    pair = samples[:, [0, -1]] - samples[:rate_hz, [0, -1]].mean(axis=0)
    pair, usable = np.ascontiguousarray(pair), np.ones(pair.shape, bool)
    if mode == "classic":
        return ClassicTracker(float(rate_hz), kind, None).track(pair, usable)
    axis = site(heights, hz, {"tracker": {"filter": kind}}).axes[0]
    return AxisTracker(axis, float(rate_hz)).track(pair, usable)[0]


def _distances(readings, rate_hz, windows):
    """Of each window's median from its fit. A window with no estimate is 100 % off."""
    spans = [np.nan_to_num(abs(readings["frequency_hz"][int(a * rate_hz) : int(b * rate_hz)])) for a, b, _ in windows]
    medians = [np.median(span[span > 0]) if span.any() else 0 for span in spans]
    return abs(np.array(medians) / windows[:, 2] - 1)


def _plot(plot, title, found, rate_hz, windows, hz):
    for mode, colour, width in (("classic", SERIES[1], 0.5), ("guarded", BLUE, 1.4)):
        readings = found[mode, "ekf"]
        tracked = np.where(readings["state"] == TRACKING, abs(readings["frequency_hz"]), np.nan)
        plot.plot(np.arange(len(tracked)) / rate_hz, tracked, color=colour, linewidth=width, label=mode)
    plot.plot(windows[:, :2].mean(axis=1), windows[:, 2], ".", color=INK, label="windowed fit")
    plot.set(title=title, xlabel="s", ylabel="Hz", ylim=(0.3 * hz, 1.3 * hz))


def earthquakes(page):
    page.section(
        "Earthquakes",
        """The reference is a least-squares fit to windows of eight cycles, which sees both ways in time. The first four
        columns give each filter's median distance from it, in %. The next two give the share of windows, in %, in which
        the default filter is within 10 % of it, with and without `frequency_hz`.

        The buildings' records are from CSMIP and the USGS. Imperial County's columns failed; the other buildings have
        no known damage. The Aachen and Buffalo frames are of steel, on shake tables. All these records took part in
        choosing the filter's constants, so they are no blind test. Their tags are on the
        [page about alarms](alarms.md#real-records).""",
    )
    rows = []
    with styled():
        figure, plots = panels(2, 3, 5.4, gridspec_kw={"hspace": 0.4})
        shown = dict(zip(PLOTTED, plots, strict=True))
        for title, (name, heights, hz) in BUILDINGS.items():
            samples, rate_hz = load(f"records/{name}")
            windows = _windowed_fit(samples, rate_hz, heights, hz)
            found = {tracker: _readings(samples, rate_hz, heights, hz, *tracker) for tracker in TRACKERS}
            medians = [100 * float(np.median(_distances(readings, rate_hz, windows))) for readings in found.values()]
            default = found["guarded", "ekf"], _readings(samples, rate_hz, heights, None)
            shares = [round(100 * np.mean(_distances(readings, rate_hz, windows) <= NEAR)) for readings in default]
            rows.append([title, *medians, *shares])
            if title in shown:
                _plot(shown[title], title, found, rate_hz, windows, hz)
        plots[0].legend()
        filters = [f"{mode} {kind.upper()}" for mode, kind in TRACKERS]
        page.table(["", *filters, "Within 10 %", "With no prior"], rows)
        page.figure(figure, "real", "Frequency of six real records")


def tower(page):
    from pyoma2.algorithms import SSI
    from pyoma2.setup import SingleSetup

    page.section(
        "Calm",
        """Ten minutes on the roof of the Prime Tower in Zurich. pyOMA2's figures are the median and deviation of its
        covariance-driven SSI poles near the peak, over the model orders from 10 to 30. So short a record leaves the
        damping uncertain, for either method.""",
    )
    samples, rate_hz = load("ambient/prime-tower-ew")
    last = Trial.run(site([120.0]), samples, rate_hz).estimates[-1]
    setup = SingleSetup(signal.resample_poly(samples - samples.mean(), 1, 20), rate_hz / 20)
    # One channel has no mode shape, so the criteria on shapes are turned off.
    criteria = {"xi_max": 0.2, "mpc_lim": None, "mpd_lim": None, "CoV_max": None}
    setup.add_algorithms(peer := SSI(name="ssi", method="cov", br=60, ordmax=30, hc=criteria))
    setup.run_by_name("ssi")
    hz, damping = peer.result.Fn_poles[:, 10:], peer.result.Xi_poles[:, 10:]
    near = abs(hz / 0.358 - 1) < 0.01
    ours = last["frequency_hz"], last["frequency_std_hz"], last["damping"], last["damping_std"]
    theirs = np.median(hz[near]), hz[near].std(), np.median(damping[near]), damping[near].std()
    rows = [
        [name, f"{f:.4f} ± {df:.4f}", f"{100 * z:.2f} ± {100 * dz:.2f}"]
        for name, (f, df, z, dz) in (("shmd", ours), ("pyOMA2", theirs))
    ]
    page.table(["", "Frequency, Hz", "Damping, %"], rows)


def main():
    if not DATA.exists():
        print(f"No records in {DATA}, so their page stays as it is. Set SHMD_DATA to their folder.")
        return
    page = Page("real-records", "Accuracy on real records")
    earthquakes(page)
    tower(page)
    page.save()
