"""The ground's motion, from a record of the response."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Literal, get_args

import numpy as np

from shmd.arrays import Floats
from shmd.config import Config
from shmd.errors import InputError
from shmd.formats.assembly.record import Record, Take
from shmd.ground.divergence import POOR_MISFIT
from shmd.ground.smoother import Smoothed, Smoother
from shmd.offline import ground_by_papers
from shmd.offline.excerpt import excerpt, screened
from shmd.offline.ground_targets import Target, targets_of
from shmd.offline.identify import NO_MODEL
from shmd.records import NS, Samples, Spool
from shmd.signals.health import JUMP
from shmd.stiffness.methods import Storey, identify_storeys
from shmd.text import fold

Method = Literal["smoother", "deconvolution", "ica", "ica-printed", "joint"]
NOTED_SHIFT = 0.01  # of the model's frequency; a smaller one is not worth a note
MOST_SAMPLES = 500_000  # per stretch of record, for the methods that need it whole


class Motion:
    """One support's acceleration, in m/s². NaN where no sensor was sound."""

    def __init__(self, spool: Spool) -> None:
        self.values, self.deviations, self.recorded = Samples(spool), Samples(spool), Samples(spool)
        self.trusted_hz: tuple[float, float] | None = None
        """Where noise costs under 30 %. None if nowhere, and for the methods that give no band."""
        self.frequency_ratio: float | None = None
        """The frequency that was fitted to the strongest shaking, over the model's. None if it was not fitted."""
        self.misfit: float | None = None
        """The share of the sensors' motion that the result leaves unexplained. None if nothing could check it."""
        self.diverged = False
        """Whether the method failed on some stretch of the record, which then holds NaN."""
        self.rejected = Samples(spool)
        """For study, what `ica-printed` found where it diverged. It is no estimate."""

    @property
    def acceleration(self) -> Floats:
        return self.values.read()

    @property
    def std(self) -> Floats:
        """From noise, misfit and `stiffness_doubt`; NaN for `deconvolution` and `ica-printed`."""
        return self.deviations.read()

    @property
    def error(self) -> float | None:
        """Rms, as a share of what the support's own sensor recorded, if it has one."""
        totals = np.zeros(2)
        for found, recorded in zip(self.values.chunks(), self.recorded.chunks(), strict=False):
            both = np.isfinite(found + recorded)
            totals += np.sum((found - recorded)[both] ** 2), np.sum(recorded[both] ** 2)
        return float(np.sqrt(totals[0] / totals[1])) if totals[1] else None


@dataclass(frozen=True)
class Reconstructed:
    times: Samples
    motions: dict[str, Motion]
    """By the name of the axis or support."""
    storeys: dict[str, list[Storey]] = field(default_factory=dict)
    """From the methods that estimate stiffness too."""
    notes: list[str] = field(default_factory=list)

    @property
    def t_s(self) -> Floats:
        return self.times.read()


def reconstruct(
    record: Record, config: Config, method: Method = "smoother", *, relative: bool = False, seed: int = 0
) -> Reconstructed:
    """What each support did. `relative` says that the channels hold motion relative to it, as in the papers."""
    if method not in get_args(Method):
        raise InputError(f'there is no method "{method}"; there are {", ".join(get_args(Method))}')
    if relative and method in ("smoother", "joint"):
        raise InputError(
            "--relative is for the methods deconvolution, ica and ica-printed; the others take absolute accelerations"
        )
    targets, spool = [_as_recorded(target, record) for target in targets_of(config)], Spool()
    if not targets:
        raise InputError(NO_MODEL)
    result = Reconstructed(Samples(spool), {name: Motion(spool) for target in targets for name in target.supports})
    if method == "joint":
        targets = [_fitted(target, record, config, result) for target in targets]
    result.notes.extend(
        f"{target.name}: the model is only a starting one, so the result is rough; fit one with `shmd identify`."
        for target in targets
        if target.is_guess and method not in ("ica", "ica-printed")
    )
    result.notes.extend(
        f"{target.name}: some masses have no sensor, so the inputs are not determined, and can be far off."
        for target in targets
        if target.shear is None and len(target.sensors) < len(target.structure.mass)
    )
    channels = list(dict.fromkeys(name for target in targets for name in target.channels))
    takes = record.takes(channels)
    for take in takes:
        for first in range(0, take.length, 2**18):
            rows = np.arange(first, min(first + 2**18, take.length))
            result.times.extend((take.start_ns - takes[0].start_ns) / NS + rows / take.rate_hz)
        pieces = _without_offsets(config, take, channels)
        if method in ("smoother", "joint"):
            _smooth(targets, pieces, take.rate_hz, result)
            continue
        if take.length > MOST_SAMPLES:
            raise InputError(
                f"--method {method} takes up to {MOST_SAMPLES:,} samples at once; the default has no limit"
            )
        parts = list(pieces)
        whole = {name: np.concatenate([part[name] for part in parts]) for name in channels}
        for target in targets:
            if method == "ica":
                outcome = ground_by_papers.by_ica(target, whole, take.rate_hz, relative)
            elif method == "ica-printed":
                outcome = ground_by_papers.by_printed_ica(target, whole, take.rate_hz, relative, seed)
            else:
                outcome = ground_by_papers.by_deconvolution(target, whole, take.rate_hz, relative)
            _keep_outcome(target, outcome, whole, result)
    return result


def _as_recorded(target: Target, record: Record) -> Target:
    """A support's sensor is only compared with, so the record need not have it."""
    if not target.sensors:
        raise InputError(f"axis {target.name} has no sensor above the ground, so there is no response to work from")
    there = {fold(trace.channel) for trace in record.channels}
    return replace(target, supports={k: v if v and fold(v) in there else None for k, v in target.supports.items()})


def _without_offsets(config: Config, take: Take, channels: list[str]) -> Iterator[dict[str, Floats]]:
    """NaN where unsound. The record's own mean takes a second pass, but shifts no phase as a running one would."""
    totals = np.zeros((2, len(channels)))
    for piece in screened(config, take, channels):
        totals += np.where(piece.flags < JUMP, piece.mended, 0).sum(axis=0), (piece.flags < JUMP).sum(axis=0)
    for piece in screened(config, take, channels):
        values = np.where(piece.flags < JUMP, piece.mended - totals[0] / np.maximum(totals[1], 1), np.nan)
        yield dict(zip(channels, values.T, strict=True))


def _keep(target: Target, found: Smoothed, piece: dict[str, Floats], result: Reconstructed) -> None:
    for column, (name, channel) in enumerate(target.supports.items()):
        motion = result.motions[name]
        motion.values.extend(found.acceleration[:, column])
        motion.deviations.extend(found.std[:, column])
        if channel in piece:
            motion.recorded.extend(piece[channel])


def _note(target: Target, note: str, result: Reconstructed) -> None:
    if (text := f"{target.name}: {note}.") not in result.notes:
        result.notes.append(text)


def _keep_quality(motion: Motion, trusted: tuple[float, float] | None, misfit: float | None) -> None:
    """Of several earthquakes, the range that holds for them all, and the worst misfit."""
    if (old := motion.trusted_hz) and trusted:
        trusted = max(old[0], trusted[0]), min(old[1], trusted[1])
    motion.trusted_hz = trusted
    if misfit is not None and np.isfinite(misfit):
        motion.misfit = max(misfit, motion.misfit or 0.0)


def _keep_outcome(
    target: Target, outcome: ground_by_papers.Outcome, whole: dict[str, Floats], result: Reconstructed
) -> None:
    nothing = np.full((len(whole[target.channels[0]]), len(target.supports)), np.nan)
    _keep(target, outcome.motion or Smoothed(nothing, nothing), whole, result)
    if outcome.storeys:
        result.motions[target.name].rejected.extend(nothing[:, 0] if outcome.rejected is None else outcome.rejected)
        result.storeys[target.name] = outcome.storeys
    for name in target.supports:
        _keep_quality(result.motions[name], outcome.trusted_hz, outcome.misfit)
        result.motions[name].diverged |= outcome.motion is None
    if outcome.motion is None:
        why = "it settled on no values"
        if outcome.misfit is not None and np.isfinite(outcome.misfit):
            why = f"its result leaves {outcome.misfit:.0%} of the motion unexplained"
        advice = "check the model, the sensors and --relative" if outcome.rejected is None else "use --method ica"
        _note(target, f"the method diverged ({why}), so no value is given; {advice}", result)
    elif outcome.misfit and outcome.misfit > POOR_MISFIT:
        _note(target, f"the result leaves {outcome.misfit:.0%} of the motion unexplained, so it is rough", result)


def _smooth(targets: list[Target], pieces: Iterator[dict[str, Floats]], rate_hz: float, result: Reconstructed) -> None:
    smoothers = [Smoother(t.structure, list(t.sensors.values()), rate_hz, t.doubt, t.coherence) for t in targets]
    faulty = set[str]()
    for piece in pieces:
        faulty |= {name for name, values in piece.items() if np.isnan(values).any()}
        for target, smoother in zip(targets, smoothers, strict=True):
            _keep(target, smoother.push(np.column_stack([piece[name] for name in target.sensors])), piece, result)
    for target, smoother in zip(targets, smoothers, strict=True):
        _keep(target, smoother.flush(), {}, result)
        misfit = smoother.misfit if len(target.sensors) > len(target.supports) else None
        for name, trusted in zip(target.supports, smoother.trusted_hz(), strict=True):
            _keep_quality(result.motions[name], trusted, misfit)
            result.motions[name].frequency_ratio = smoother.frequency_ratio
        for name in target.sensors:
            if name in faulty:
                _note(target, f"{name} was left out around its gaps or faults", result)
        if misfit and misfit > POOR_MISFIT:
            _note(target, f"no input explains {misfit:.0%} of the motion, so the model or a sensor is wrong", result)
        if misfit is None:
            _note(target, "no sensor is left over to check the model, so the band rests on stiffness_doubt", result)
        elif (ratio := smoother.frequency_ratio) and abs(ratio - 1) > NOTED_SHIFT:
            _note(target, f"the model's frequency was fitted to this record, at {ratio:.0%} of its own", result)


def _fitted(target: Target, record: Record, config: Config, result: Reconstructed) -> Target:
    """The model with the storeys above the lowest sensor as this record shows them."""
    if (guess := target.shear) is None:
        raise InputError(f"--method joint is for buildings, and {target.name} has several supports")
    part = excerpt(record, config, list(target.sensors), None, None)
    floors = [target.sensors[name] + 1 for name in part.columns]
    storeys = result.storeys[target.name] = identify_storeys(guess, floors, part.of(list(part.columns)), part.rate_hz)
    stiffness = [s.stiffness_n_m or s.shared_stiffness_n_m for s in storeys]
    if kept := [str(s.storey) for s, found in zip(storeys, stiffness, strict=True) if not found]:
        result.notes.append(f"{target.name}: storey {', '.join(kept)} could not be determined; the model stands in.")
    shear = replace(
        guess,
        stiffness=np.array([found or k for found, k in zip(stiffness, guess.stiffness, strict=True)]),
        damping=np.array(
            [s.damping_n_s_m or s.shared_damping_n_s_m or c for s, c in zip(storeys, guess.damping, strict=True)]
        ),
    )
    return replace(target, structure=shear.masses())
