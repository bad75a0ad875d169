"""One simulated earthquake through imperfect sensors and a real pipeline, set against its truth.

A run that the page prints can be pasted back: `record, trial = Run("soft storey", 7, 2).trial()`.
"""

import math
from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numpy as np

from shmd.simulate import kinds
from shmd.simulate.faults import FAULTS
from shmd.simulate.sensors import Recorder
from shmd.simulate.shaken import Shaken, Truth
from shmd.simulate.trial import Trial

DRIFT_MARGIN, LOSS_MARGIN = 0.10, 0.02  # as a share of a limit, and of the frequency: no sensor resolves less
GOLDEN = (math.sqrt(5) - 1) / 2  # its multiples cover a range evenly, however few seeds are run
RANK = {None: 0, "green": 0, "yellow": 1, "red": 2}  # no event tells people what green does


class Kind(NamedTuple):
    build: Callable[..., Shaken]
    severity: tuple[float, float]  # of drift, or of travel in metres; as far as a real earthquake could take it
    extras: bool = True


hinged_wall = partial(kinds.wall, hinge=True)
KINDS = {
    "concrete frame": Kind(kinds.concrete_frame, (0.001, 0.035)),
    "steel frame": Kind(kinds.steel_frame, (0.0015, 0.035)),
    "soft storey": Kind(kinds.soft_storey, (0.0015, 0.04)),
    "elastic wall": Kind(kinds.wall, (0.001, 0.007)),
    "wall with a hinge": Kind(hinged_wall, (0.001, 0.028)),
    "torsion": Kind(kinds.torsion, (0.001, 0.028), extras=False),
    "torsion with a second roof sensor": Kind(kinds.torsion, (0.001, 0.028)),
    "rocking block": Kind(kinds.rocking, (0.0003, 0.0015)),
    "isolated": Kind(kinds.isolated, (0.1, 0.8)),
    "isolated with sensors above only": Kind(kinds.isolated, (0.1, 0.8), extras=False),
    "dips and heals": Kind(kinds.healing, (0.0007, 0.0035)),
    "tower": Kind(kinds.tower, (0.001, 0.008)),
    "stiff block": Kind(kinds.stiff_block, (0.00004, 0.0004)),
}

# Faults are tried well clear of the yellow limits, on kinds that need no extra sensors.
FAULTY_BUILDINGS = (kinds.concrete_frame, kinds.steel_frame, kinds.soft_storey, hinged_wall)
CONDITIONS = {"sound": (0.001, 0.0025), "damaged": (0.008, 0.03)}
MISFITS = {
    "gain of 1.3": {"gain": 1.3},
    "50 ms late": {"delay_s": 0.05},
    "4 s late": {"delay_s": 4.0},
    "tilted by 2°": {"tilt_deg": 2.0},
}
NO_FAULT = "none"
ALL_FAULTS = (NO_FAULT, *FAULTS, *MISFITS)


class Measured(NamedTuple):
    """One axis of a run."""

    peak_drift: float | None
    true_peak_drift: float
    bounds: tuple[float, float] | None
    true_worst_drift: float


class Run(NamedTuple):
    kind: str  # of `KINDS` or, with a fault, of `CONDITIONS`
    seed: int
    sensors: int
    fault: str | None = None

    @property
    def continuous(self):
        return not self.fault and self.seed % 2 == 0

    @property
    def frequency_given(self):
        return bool(self.fault) or self.seed // 2 % 2 == 0

    @property
    def building(self):
        if self.fault:
            return Kind(FAULTY_BUILDINGS[self.seed % len(FAULTY_BUILDINGS)], CONDITIONS[self.kind])
        return KINDS[self.kind]

    def faulty_channel(self, record):
        places = record.layouts["X"].chosen(self.sensors)
        return places[np.random.default_rng(self.seed).integers(len(places))].channel if self.fault else None

    def trial(self):
        """The record as it was stored, and what shmd made of it."""
        build, (low, high), extras = self.building
        record = build(self.seed, low * (high / low) ** ((self.seed + 1) * GOLDEN % 1), calm=self.continuous)
        # From the building, so that two rows with the same buildings also have the same sensors.
        rng = np.random.default_rng([self.seed, record.shaking[1] - record.shaking[0]])
        recorder = Recorder.ordinary(rng, len(record.channels))
        column = self.fault and record.channels.index(self.faulty_channel(record))
        if self.fault in MISFITS:
            recorder = recorder.changed(column, **MISFITS[self.fault])
        record = record.through(recorder, self.seed)
        if self.fault in FAULTS:
            start, end = record.strong
            FAULTS[self.fault](record.acceleration[:, column], int(rng.integers(start, (start + end) // 2)), rng)
        config = record.config(self.sensors, frequency=self.frequency_given, extras=extras)
        return record, Trial.run(config, record.samples(config), record.rate_hz)


class Outcome(NamedTuple):
    run: Run
    truth: Truth
    tag: str | None
    events: int
    accused: tuple[str, ...]
    faulty: str | None
    axes: list[Measured]

    @property
    def fair_tags(self):
        """More than one where the truth is so near a limit that either side is a fair answer."""
        return {self.truth.tag_if(1 / (1 + side * DRIFT_MARGIN), -side * LOSS_MARGIN) for side in (-1, 0, 1)}

    @property
    def near_limit(self):
        return len(self.fair_tags) > 1

    @property
    def result(self):
        if self.tag == "unknown":
            return "unknown"
        said, fair = RANK[self.tag], [RANK[tag] for tag in self.fair_tags]
        if said < min(fair):
            return "red understated" if said else "missed"
        if said > max(fair):
            return "yellow overstated" if max(fair) else "false"
        return "right"

    @property
    def sound_accused(self):
        """Where the faulty sensor is named too, two disagreed and nothing showed which was wrong."""
        return bool(self.accused) and not self.named

    @property
    def named(self):
        return self.run.fault != NO_FAULT and self.faulty in self.accused

    @property
    def complaints(self):
        unnamed = self.run.fault not in (None, NO_FAULT) and not self.named
        flags = {
            self.result: self.result != "right" and not (self.result == "unknown" and self.named),
            "sound sensor accused": self.sound_accused,
            "fault not named": unnamed,
            f"{self.events} events": self.events > 1,
        }
        return [text for text, raised in flags.items() if raised]

    def __str__(self):
        run, truth = self.run, self.truth
        facts = [
            f"drift {truth.worst_drift:.2%}",
            f"loss {truth.lasting_loss:.0%} ({truth.loss_at_end:.0%} at the end)",
            *([f"travel {truth.isolator_travel_m:.2f} m"] if truth.isolation else []),
            *(["near a limit"] if self.near_limit else []),
            "continuous" if run.continuous else "triggered",
            "frequency given" if run.frequency_given else "no frequency",
            *([f"faulty {self.faulty}"] if run.fault not in (None, NO_FAULT) else []),
            *([f"accused {' '.join(self.accused)}"] if self.accused else []),
        ]
        return f"{run!r}: {', '.join(self.complaints)}; {truth.tag} tagged {self.tag}; {', '.join(facts)}"


def accused(trial, channels):
    """The channels that sensor warnings name, in their field or their text."""
    found = set()
    for alarm in trial.warnings("sensor"):
        found |= {name for name in channels if name == alarm.channel or name in alarm.message} or {"unnamed"}
    return tuple(sorted(found))


def strongest(trial, axis):
    """That axis in the event where it moved most, in case one earthquake was counted as several."""
    summaries = [event.axes[axis] for event in trial.events]
    return max(summaries, key=lambda s: (s.peak_drift_ratio or 0, s.peak_top_acceleration_m_s2 or 0), default=None)


def outcome(run):
    try:
        record, trial = run.trial()
    except Exception as error:
        error.add_note(f"in {run!r}")
        raise
    axes = []
    for name, truth in record.truth.axes.items():
        summary = strongest(trial, name)
        drift, bounds = (getattr(summary, field, None) for field in ("peak_drift_ratio", "worst_storey_drift_ratio"))
        true_drift = record.peak_drift(run.sensors, axis=name, extras=run.building.extras)
        axes.append(Measured(drift, true_drift, bounds, truth.worst_drift))
    blamed = accused(trial, record.channels)
    return Outcome(run, record.truth, trial.tag, len(trial.events), blamed, run.faulty_channel(record), axes)
