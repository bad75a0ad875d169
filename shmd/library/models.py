"""`shmd.identify` and `shmd.reconstruct`, which need a model of the structure, and their results."""

from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, Unpack

import numpy as np

from shmd.config import Config
from shmd.errors import InputError
from shmd.formats.assembly.record import Record
from shmd.library.inputs import Settings, prepare
from shmd.library.keywords import Heights, Keywords
from shmd.library.summary import Result, Summary
from shmd.offline import identify as fitting
from shmd.offline import reconstruct as ground
from shmd.report.shell import UNKNOWN, figure
from shmd.stiffness.configured import shear_of
from shmd.stiffness.methods import Method, Storey
from shmd.wording import Voice

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True, repr=False)
class Identified(Result, fitting.Identified):
    config: Config = field(kw_only=True)

    def plot(self) -> "Figure":
        """Each storey's stiffness and damping with two deviations, beside the stiffness that was given."""
        from shmd.report.plots.analyses import storeys
        from shmd.report.showing import shown

        models = {a.name: shear_of(a).stiffness for a in self.config.axes if a.building and a.building.stiffness_n_m}
        spans = {
            name: [(span.lower_m, span.upper_m, span.stiffness_per_s2) for span in some]
            for name, some in self.telling_spans().items()
        }
        return shown(storeys(Voice.of(self.config.site), self.storeys, models, spans))

    def _rows(self) -> list[tuple[str, Storey]]:
        return [(name, storey) for name, storeys in self.storeys.items() for storey in storeys]

    def _columns(self) -> dict[str, Any]:
        rows = self._rows()
        columns: dict[str, Any] = {key: [getattr(storey, key) for _, storey in rows] for key in Storey.model_fields}
        numbers = {key: np.array(values, float) for key, values in columns.items() if key not in ("storey", "note")}
        return {"axis": [name for name, _ in rows]} | columns | numbers

    def _summary(self) -> Summary:
        say, rows, remarks = Voice.of(self.config.site).say, [], dict[tuple[str, str], list[str]]()
        for name, storey in self._rows():
            stiffness = _with_std(storey.stiffness_n_m, storey.stiffness_std_n_m)
            if storey.stiffness_n_m is None and storey.shared_stiffness_n_m:
                stiffness = f"({figure(storey.shared_stiffness_n_m, 1e-6)})"
            rows.append(
                [name, str(storey.storey), stiffness, _with_std(storey.damping_n_s_m, storey.damping_std_n_s_m)]
            )
            if storey.note:
                remarks.setdefault((name, storey.note), []).append(str(storey.storey))
        notes = [say("library.remark", axis=a, storeys=", ".join(s), note=note) for (a, note), s in remarks.items()]
        voice = Voice.of(self.config.site)
        notes += [span.sentence(voice, name) for name, spans in self.telling_spans().items() for span in spans]
        known = sum(storey.stiffness_n_m is not None for _, storey in self._rows())
        shared = sum(storey.shared_stiffness_n_m is not None for _, storey in self._rows())
        headline = say(
            "library.identified", site=self.config.site.name, known=known, count=len(rows), shared=shared or None
        )
        headings = [say(f"library.{key}") for key in ("axis", "storey", "stiffness", "damping")]
        return Summary(headline, headings, rows, [*self.notes, *notes])


def _with_std(value: float | None, std: float | None) -> str:
    return UNKNOWN if value is None else f"{figure(value, 1e-6)} ± {figure(std, 1e-6, digits=2)}"


@dataclass(frozen=True, repr=False)
class Reconstructed(Result, ground.Reconstructed):
    config: Config = field(kw_only=True)

    def plot(self) -> "Figure":
        """Each support's acceleration with two deviations, over what its own sensor recorded."""
        from shmd.report.plots.analyses import Ground, grounds
        from shmd.report.showing import shown

        motions = {name: Ground(m.values, m.deviations, m.recorded) for name, m in self.motions.items()}
        return shown(grounds(Voice.of(self.config.site), self.times, motions))

    def _columns(self) -> dict[str, Any]:
        columns = {"t_s": self.t_s}
        for name, motion in self.motions.items():
            columns |= {f"{name}_m_s2": motion.acceleration, f"{name}_std_m_s2": motion.std}
        return columns

    def _summary(self) -> Summary:
        say, rows = Voice.of(self.config.site).say, []
        for name, motion in self.motions.items():
            peak = max(float(np.nan_to_num(abs(piece), nan=-1).max()) for piece in motion.values.chunks())
            band = " – ".join(figure(hz, digits=2) for hz in motion.trusted_hz or ())
            rows.append([name, figure(peak if peak >= 0 else None), band or UNKNOWN, figure(motion.error, 100)])
        headline = say("library.reconstructed", site=self.config.site.name, names=", ".join(self.motions))
        headings = [say(f"library.{key}") for key in ("input", "peak", "trusted", "error")]
        return Summary(headline, headings, rows, [*self.notes, say("library.no_evidence")])


def _with_model(data: Any, settings: Settings, options: dict[str, Any]) -> tuple[Record, Config]:
    record, config = prepare(data, settings, options)
    if settings is None and not any(axis.building for axis in config.axes):
        raise InputError(
            "this needs a model of the building; give a configuration, or heights_m with storey_count or "
            "storey_heights_m (--config, or --heights with --storey-count, in a command)"
        )
    return record, config


def identify(
    record: Any,
    config: Settings = None,
    storeys: tuple[int, int] | None = None,
    method: Method = "refined",
    *,
    rate_hz: float | None = None,
    unit: str | None = None,
    heights_m: Heights | None = None,
    from_s: float | None = None,
    to_s: float | None = None,
    lag: int = 1,
    repeats: int = 2,
    **more: Unpack[Keywords],
) -> Identified:
    """Each storey's stiffness and damping, on every axis that has a building. `storeys` are the first and last.

    `record` is as for `track`. The building is described by the configuration, or by `storey_count` or
    `storey_heights_m`, with `mass_kg` and a first guess at `stiffness_n_m` or `frequency_hz` if they are known.
    """
    if storeys is not None and np.shape(storeys) != (2,):
        raise InputError("storeys chooses the first and the last, such as (1, 3); their number is storey_count")
    found, site = _with_model(record, config, {"rate_hz": rate_hz, "unit": unit, "heights_m": heights_m, **more})
    result = fitting.identify(found, site, storeys, method, from_s=from_s, to_s=to_s, lag=lag, repeats=repeats)
    masses = [
        Voice.of(site.site).say("library.mass", axis=axis.name, tonnes=shear_of(axis).mass[0] / 1000)
        for axis in site.axes
        if config is None and axis.building and "mass_kg" not in axis.building.model_fields_set
    ]
    return Identified(result.storeys, result.notes + masses, result.spans, config=site)


def reconstruct(
    record: Any,
    config: Settings = None,
    method: ground.Method = "smoother",
    *,
    rate_hz: float | None = None,
    unit: str | None = None,
    heights_m: Heights | None = None,
    relative: bool = False,
    seed: int = 0,
    **more: Unpack[Keywords],
) -> Reconstructed:
    """What each support did, from the structure's response. The data and the building are given as for `identify`.

    `relative` says that the channels hold motion relative to the support, as in the papers.
    """
    found, site = _with_model(record, config, {"rate_hz": rate_hz, "unit": unit, "heights_m": heights_m, **more})
    result = ground.reconstruct(found, site, method, relative=relative, seed=seed)
    return Reconstructed(result.times, result.motions, result.storeys, result.notes, config=site)
