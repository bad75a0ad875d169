"""Modes from calm, against exact eigenvectors and against pyOMA2."""

import logging
import os
import platform
import time
from collections import Counter

import numpy as np
from scipy import signal

from shmd.modal.matching import match
from shmd.modal.modes import Mode, calm_modes, mac
from validation.pages import DATA, Page, rms
from validation.twisting import BAND, Building

BUILDINGS = 40
NEAR = 0.05  # a mode further than this share from every true one is false
ALL, ROOF, ONE = list(range(8)), [3, 7], [3]
# File, rough first frequency, and the seconds that are used.
RECORDS = {
    "Prime Tower, ambient": ("ambient/prime-tower-ew", 0.36, (0, 600)),
    "Unison tower, forced": ("records/unison-tower-roof", 0.515, (0, 410)),
    "Aachen frame 1, table noise": ("records/aachen-frame-1", 2.6, (8, 84)),
    "Aachen frame 2, table noise": ("records/aachen-frame-2", 2.2, (8, 84)),
    "Berkeley 2018, coda": ("records/berkeley-2018-ns", 1.25, (12, 41)),
}


def _nearest(mode, hz, shapes):
    """By frequency, with the shape to decide between close modes."""
    distances = [
        abs(mode.frequency_hz / f - 1) + 0.1 * (1 - mac(mode.shape, s)) for f, s in zip(hz, shapes, strict=True)
    ]
    return int(np.argmin(distances))


def _spread(values, worst=max, digits=2):
    return f"{np.median(values):.{digits}f} / {worst(values):.{digits}f}"


def _against_truth(cycles, noise, channels):
    errors, false = [], 0
    for seed in range(BUILDINGS):
        rng = np.random.default_rng([seed, 1])
        building, seen = Building.drawn(rng), set()
        hz, shapes = building.modes()
        for mode in calm_modes(building.calm(rng, cycles, noise)[:, channels], building.rate_hz, building.band_hz):
            k = _nearest(mode, hz, shapes[:, channels])
            error = mode.frequency_hz - hz[k]
            if k in seen or abs(error) > NEAR * hz[k]:
                false += 1
            elif k < 3:
                damping = abs(mode.damping / building.damping - 1)
                errors.append(
                    (abs(error) / hz[k], error / mode.frequency_std_hz, mac(mode.shape, shapes[k, channels]), damping)
                )
            seen.add(k)
    off, scaled, macs, damping = np.transpose(errors)
    shape = _spread(macs, min, 3) if len(channels) > 1 else ""
    return [
        len(channels),
        cycles,
        noise,
        len(off),
        false,
        _spread(100 * off),
        rms(scaled),
        shape,
        _spread(100 * damping, digits=0),
    ]


def simulated(page):
    page.section(
        "Close modes of simulated buildings",
        f"""Each row has {BUILDINGS} linear six-storey buildings, with 1 to 5 % damping, whose two sways and twist lie within
        about 40 % of each other. Eight channels are both axes of one corner on four levels, two are the roof's, and one
        is the roof's first. The noise is each sensor's rms over the roof's, spread up to 20 times the first frequency.
        The figures are for the lowest three modes, {3 * BUILDINGS} in all, as median / worst. A false mode is a second
        one for the same true mode, or one more than {100 * NEAR:.0f} % from any. The scaled error is the rms of the
        frequency's error over its stated deviation, and would be 1 if the deviation were exact.""",
    )
    cases = [
        (400, 0.05, ALL),
        (1000, 0.05, ALL),
        (2000, 0.05, ALL),
        (1000, 0.5, ALL),
        (1000, 2.0, ALL),
        (1000, 0.05, ROOF),
        (1000, 0.05, ONE),
    ]
    headings = [
        "Channels",
        "Cycles",
        "Noise",
        "Found",
        "False",
        "Frequency error, %",
        "Scaled error",
        "MAC",
        "Damping error, % of itself",
    ]
    page.table(headings, [_against_truth(*case) for case in cases])
    page.text(
        """Two modes that the sensors see alike, and that lie within each other's peaks, come out as one. A faint mode
        beside a strong one has a poorer frequency and shape than its deviation suggests, and too much damping."""
    )


def pyoma2_fit(samples, rate_hz, high_hz):
    from pyoma2.algorithms import SSI
    from pyoma2.setup import SingleSetup

    step, single = int(rate_hz / (2.5 * high_hz)), samples.shape[1] == 1
    setup = SingleSetup(signal.resample_poly(signal.detrend(samples, axis=0), 1, step), rate_hz / step)
    criteria = {"xi_max": 0.2, "mpc_lim": None, "mpd_lim": None, "CoV_max": None}
    setup.add_algorithms(peer := SSI(name="ssi", method="cov", br=60 if single else 30, ordmax=40, hc=criteria))
    setup.run_by_name("ssi")
    return peer.result


def _peer(samples, rate_hz, high_hz, modes):
    """For each mode, pyOMA2's frequency and its MAC with the mode, or None if most orders lack the pole."""
    result = pyoma2_fit(samples, rate_hz, high_hz)
    for mode in modes:
        poles = []
        for order in range(20, 41):
            hz, shapes = result.Fn_poles[:, order], result.Phi_poles[:, order]
            near = abs(hz / mode.frequency_hz - 1) < NEAR
            if near.any():
                macs = (
                    abs(shapes[near] @ mode.shape) ** 2
                    / (abs(shapes[near]) ** 2).sum(axis=1)
                    / np.dot(mode.shape, mode.shape)
                )
                k = np.argmin(abs(hz[near] / mode.frequency_hz - 1) + 0.1 * (1 - macs))
                poles.append((hz[near][k], macs[k]))
        yield np.median(poles, axis=0) if len(poles) > 10 else None


def against_peer(page):
    page.section(
        "Against pyOMA2",
        """pyOMA2's figures are the medians, over the model orders from 20 to 40, of its nearest covariance-driven SSI pole
        within 5 %. The table lists every mode that shmd reports from half to four times the first frequency. Only the
        Prime Tower's record is ambient, and it has one sensor, so no shape has been checked on a real ambient record.
        The Unison tower is driven by a signal that repeats every 41 s, so its spectrum is a comb of lines, and some of
        its rows may be the exciter's. The Aachen frame is shaken by its table. All but the last record were looked at
        while the checks on a pole were chosen, so they are no blind test.""",
    )
    rows = []
    for title, (name, hz, (start_s, end_s)) in RECORDS.items():
        table = np.loadtxt(DATA / f"{name}.csv", delimiter=",", skiprows=1)
        rate_hz = round(1 / (table[1, 0] - table[0, 0]))
        samples = table[start_s * rate_hz : end_s * rate_hz, 1:]
        modes = calm_modes(samples, rate_hz, (BAND[0] * hz, BAND[1] * hz))
        rows += [] if modes else [[title, samples.shape[1], "none", "", "", ""]]
        for mode, theirs in zip(modes, _peer(samples, rate_hz, BAND[1] * hz, modes), strict=False):
            row = [title, samples.shape[1], f"{mode.frequency_hz:.4f} ± {mode.frequency_std_hz:.4f}", "none", "", ""]
            if theirs is not None:
                shape = f"{theirs[1]:.3f}" if len(mode.shape) > 1 else ""
                row[3:] = f"{theirs[0]:.4f}", f"{100 * abs(mode.frequency_hz / theirs[0] - 1):.2f}", shape
            rows.append(row)
    page.table(["Record", "Sensors", "shmd, Hz", "pyOMA2, Hz", "Difference, %", "MAC"], rows)
    page.text(
        """Shapes in calm are compared on 20 of the simulated buildings, with eight channels, 1,000 cycles and a noise of
        0.05. The figures are for the lowest three modes, as median / worst."""
    )
    found = []
    for seed in range(20):
        rng = np.random.default_rng([seed, 1])
        building = Building.drawn(rng)
        samples = building.calm(rng, 1000, 0.05)
        modes = calm_modes(samples, building.rate_hz, building.band_hz)[:3]
        pairs = zip(modes, _peer(samples, building.rate_hz, building.band_hz[1], modes), strict=True)
        found += [
            (100 * abs(mode.frequency_hz / theirs[0] - 1), theirs[1]) for mode, theirs in pairs if theirs is not None
        ]
    off, macs = np.transpose(found)
    row = [len(off), _spread(off), _spread(macs, min, 3), int(((off <= 1) & (macs >= 0.95)).sum())]
    page.table(["Modes in both", "Difference, %", "MAC", "Within 1 % and a MAC of 0.95"], [row])


def _no_structure(rng):
    count, width = rng.choice([16000, 40000]), rng.choice([1, 2, 8])
    noise, t = rng.normal(size=(count, width)), np.arange(count)[:, None] / 40
    hz, height = rng.uniform(0.6, 3.8), 10 ** rng.uniform(-1, 3) * rng.normal(size=width)
    hum = height * np.sin(2 * np.pi * hz * t)
    gaps = np.convolve(rng.random(count) < 8 / count, np.ones(count // 60), "same")[:, None] > 0
    return {
        "White noise": noise,
        "Noise with heavy tails": rng.standard_t(2, noise.shape),
        "A random walk": noise.cumsum(axis=0),
        "Steady hum": noise + hum,
        "Steady hum with two harmonics": noise + sum(height / k * np.sin(np.pi * k * hz * t) for k in (1, 2, 3)),
        "Steady hum with gaps": np.where(gaps, np.nan, noise + hum),
        "Hum whose speed wanders by 0.1 %": noise + height * np.sin(2 * np.pi * hz * (t + 0.03 * np.sin(t / 30))),
        "Hum that starts midway": noise + hum * (t > t[-1] / 2),
    }


def false_modes(page):
    page.section(
        "Records without a structure",
        """Each row has 100 records of 1 to 8 channels. Hum is 0.1 to 1,000 times as strong as the noise. A machine that
        is not steady has a peak with a width, and can pass for a lightly damped mode. These records, like the
        trials of matching below, took part in choosing the checks.""",
    )
    counts = Counter()
    for seed in range(100):
        for kind, samples in _no_structure(np.random.default_rng([seed, 2])).items():
            counts[kind] += bool(calm_modes(samples, 40, BAND))
    page.table(["", "Records with a mode"], counts.items())


def _as_measured(building, channels, rng):
    """The modes of the lowest two groups, with errors, and some missing; and the whole shape of each."""
    (hz, shapes), kept = building.modes(), np.flatnonzero(rng.random(6) > 0.1)
    shapes = shapes[:, channels] / abs(shapes[:, channels]).max(axis=1, keepdims=True)
    hz, shapes = hz * rng.normal(1, 0.005, len(hz)), shapes + rng.normal(0, 0.03, shapes.shape)
    kept = kept[np.argsort(hz[kept])]
    return [Mode(hz[k], 0.005 * hz[k], building.damping, tuple(shapes[k]), 1e-3) for k in kept], building.eigen()[1][
        kept
    ]


def matching(page):
    page.section(
        "Matching",
        """The lowest six modes of 300 buildings are matched before and after a loss of up to 50 % of frequency. They are
        the exact modes, with errors of 0.5 % in frequency and 0.03 in each entry of the shape, and each is missing one
        time in ten. Two modes are the same if their MAC over the whole building exceeds 0.5. A loss on one axis makes
        modes cross and mix. One channel cannot see that, so its pairs of close modes are then not to be trusted.""",
    )
    rows = []
    for loss, softened in (("Every frame", [1, 1, 1, 1]), ("The stiffer axis", [0, 0, 1, 1])):
        for channels in (ALL, ROOF, ONE):
            possible = right = wrong = 0
            for seed in range(300):
                rng = np.random.default_rng([seed, 3])
                building = Building.drawn(rng)
                damaged = building._replace(edges=building.edges * np.where(softened, rng.uniform(0.5, 1) ** 2, 1))
                (earlier, a), (later, b) = _as_measured(building, channels, rng), _as_measured(damaged, channels, rng)
                same = (a @ b.T) ** 2 > 0.5
                marks = [same[pair] for pair in match(earlier, later)]
                possible, right, wrong = possible + same.sum(), right + sum(marks), wrong + len(marks) - sum(marks)
            rows.append([loss, len(channels), possible, right, wrong])
    page.table(["Loss in", "Channels", "True pairs", "Paired rightly", "Paired wrongly"], rows)


def speed(page):
    page.section(
        "Time",
        f"Processor time for one call on one core of a {os.cpu_count()}-core {platform.machine()} machine, at 40 samples a cycle, as median / worst of nine.",
    )
    rng, rows = np.random.default_rng(4), []
    building = Building.drawn(rng)
    for width, cycles in ((1, 1000), (8, 400), (8, 1000), (8, 2000), (200, 1000)):
        samples, times = building.calm(rng, cycles, 0.05) @ rng.normal(size=(8, width)), []
        for _ in range(9):
            start = time.process_time()
            calm_modes(samples, building.rate_hz, building.band_hz)
            times.append(1e3 * (time.process_time() - start))
        rows.append([width, cycles, _spread(times, digits=0)])
    page.table(["Channels", "Cycles", "ms"], rows)


def main():
    if not DATA.exists():
        print(f"No records in {DATA}, so their page stays as it is. Set SHMD_DATA to their folder.")
        return
    os.environ.setdefault("TQDM_DISABLE", "1")
    logging.disable(logging.INFO)
    page = Page("modes", "Accuracy of modes from calm")
    for section in (simulated, against_peer, false_modes, matching, speed):
        section(page)
    page.save()
