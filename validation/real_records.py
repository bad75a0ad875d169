"""Real buildings, against a windowed fit and against pyOMA2."""

import importlib
import sys

import numpy as np
from scipy import signal

from shmd.report.canvas import BLUE, INK, SERIES, panels, styled
from shmd.simulate.trial import Trial, site
from shmd.tracking.reading import TRACKING
from validation.pages import DATA, Page
from validation.tracking import TRACKERS

# File, sensor heights and rough healthy frequency.
BUILDINGS = {
    "Imperial County 1979": ("imperial-county-1979-ew", (0.0, 5.1, 13.3, 25.5), 1.5),
    "Berkeley 2018": ("berkeley-2018-ns", (0.0, 15.0, 55.0), 1.3),
    **{f"San Bernardino {n}": (f"san-bernardino-{n:02}", (0.0, 6.0, 17.0), 4.6) for n in (1, 6, 7, 12, 17, 20)},
}


def load(name):
    """Accelerations, and their rate."""
    table = np.loadtxt(DATA / f"{name}.csv", delimiter=",", skiprows=1)
    return table[:, 1:], round(1 / (table[1, 0] - table[0, 0]))


def _windowed_fit(samples, rate_hz, heights, hz):
    """The reference lies beside the records, so that it shares no code with shmd."""
    sys.path.append(str(DATA.parent / "acceptance"))
    record = importlib.import_module("records").Record(samples, rate_hz, heights)
    return importlib.import_module("reference").windowed_frequency(record, hz)


def earthquakes(page):
    page.section(
        "Earthquakes",
        """Median distance, in %, from a least-squares fit to windows of eight cycles, which sees both ways in time.
        The records are from CSMIP and the USGS. Imperial County's columns failed; the others have no known damage.
        These records also took part in choosing the filter's constants, so they are no blind test.""",
    )
    rows = []
    with styled():
        figure, plots = panels(1, 3, 2.8)
        shown = dict(zip(("Imperial County 1979", "Berkeley 2018", "San Bernardino 6"), plots, strict=True))
        for title, (name, heights, hz) in BUILDINGS.items():
            samples, rate_hz = load(f"records/{name}")
            windows, distances = _windowed_fit(samples, rate_hz, heights, hz), []
            for mode, kind in TRACKERS:
                trial = Trial.run(site(heights, hz, {"tracker": {"mode": mode, "filter": kind}}), samples, rate_hz)
                spans = [np.nan_to_num(abs(trial.between(a, b)["frequency_hz"])) for a, b, _ in windows]
                medians = [np.median(span[span > 0]) if span.any() else 0 for span in spans]
                distances.append(100 * float(np.median(abs(np.array(medians) / windows[:, 2] - 1))))
                if title in shown and kind == "ekf":
                    found = trial.estimates[trial.estimates["state"] == TRACKING]
                    colour, width = (BLUE, 1.4) if mode == "guarded" else (SERIES[1], 0.5)
                    shown[title].plot(
                        found["t_s"], abs(found["frequency_hz"]), color=colour, linewidth=width, label=mode
                    )
            rows.append([title, *distances, trial.tag, Trial.run(site(heights), samples, rate_hz).tag])
            if title in shown:
                shown[title].plot(windows[:, :2].mean(axis=1), windows[:, 2], ".", color=INK, label="windowed fit")
                shown[title].set(title=title, xlabel="s", ylabel="Hz", ylim=(0.3 * hz, 1.3 * hz))
        plots[0].legend()
        page.table(["", *(f"{m} {n.upper()}" for m, n in TRACKERS), "Tag", "Tag with no prior"], rows)
        page.figure(figure, "real", "Frequency of three real buildings")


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
