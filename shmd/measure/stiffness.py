"""The storeys' stiffness after the strong motion, for an axis that has a model of its building."""

from typing import Literal, NamedTuple

import numpy as np

from shmd.evidence import Frequencies
from shmd.measure.conditions import Channel
from shmd.memory.known_storeys import KnownStoreys
from shmd.messages import Reference, StoreyStiffness
from shmd.stiffness import comparing
from shmd.stiffness.fitting import CLOSE_MISFIT
from shmd.stiffness.runs import Run

LEAD_S = 2.0  # of samples from before the event
HIGHER_MODE = 1.5  # times the healthy frequency: more than a rough one is wrong by, and under any second mode


class Storeys(NamedTuple):
    rows: list[StoreyStiffness]
    reference: Reference | None = None
    note: Literal["sensors", "model", "shaking"] | None = None


def measure_storeys(
    known: KnownStoreys, channels: list[Channel], rate_hz: float, onset: int, hz: Frequencies, named_loss: float
) -> Storeys:
    sound = known.on_floors([channel.whole for channel in channels])
    if len(sound) < 2:
        return Storeys(known.rows(), note="sensors")
    run = known.run(sound)
    samples = np.column_stack([channels[sensor].values for sensor in sound])[max(0, onset - round(LEAD_S * rate_hz)) :]
    # The frequencies are the whole building's, so they can vouch only for a run that starts at the ground.
    whole = run.lowest_floor == 0 and channels[0].whole and channels[-1].whole
    before_hz, after_hz = (hz.before_hz, hz.after_hz) if whole else (None, None)
    start = run.guess.scaled((after_hz / run.guess.masses().frequencies_hz()[0]) ** 2) if after_hz else run.guess
    after = comparing.after_the_strong_motion(run, samples, rate_hz, start, after_hz)
    if after is None or np.isinf(after.std).all():
        return Storeys(known.rows(), note="model" if after and after.misfit > CLOSE_MISFIT else "shaking")
    references = [known.healthy(run)]
    if references[0][0] != "baseline":
        before = comparing.before_the_strong_motion(run, samples, rate_hz, before_hz)
        if before and before.precise and not (whole and _is_a_higher_mode(run, before, hz)):
            references.insert(0, ("first seconds", before))
    results = [
        (name, healthy, comparing.weakened(run, after, healthy, named_loss, name == "configured"))
        for name, healthy in references
        if healthy
    ]
    reference, healthy, weak = max(results, key=lambda result: result[2].any(), default=(None, None, None))
    return Storeys(known.rows(run, after, healthy, weak), reference)


def _is_a_higher_mode(run: Run, before: comparing.Measured, hz: Frequencies) -> bool:
    """The weak first seconds may hold little but a higher mode, which a far stiffer building then fits well."""
    fitted_hz = run.guess.scaled(before.stiffness / run.guess.stiffness).masses().frequencies_hz()[0]
    return bool(hz.reference_hz and not hz.late_start and fitted_hz > HIGHER_MODE * hz.reference_hz)
