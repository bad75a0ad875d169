"""The verdict as a function: pure, total, worded, and open to what the calm afterwards shows."""

import copy
import math
import re
from pathlib import Path

import numpy as np
import pytest

import shmd.judge
from shmd.config import Config
from shmd.evidence import FAULT_NAMES, Bounds, Calm, Fault
from shmd.judge.frequency import in_calm, over_the_years
from shmd.memory.baseline import Baseline
from shmd.memory.knowledge import AxisMemory, assign
from shmd.messages import StoreyStiffness
from shmd.policy import POLICY
from shmd.simulate.scenario import Scenario
from shmd.simulate.trial import site
from shmd.verdict import verdict, verdict_on
from shmd.wording import Voice, english
from tests.judging import codes, judged, noisy, oscillator, record_of

PAIR = site([0, 14], 1.5)
BEARINGS = {"isolation": {"height_m": 1, "yellow_m": 0.3, "red_m": 0.5}}
MODEL = {"building": Scenario().model()}
SHARED = [
    {"name": name, "sensors": [{"channel": "c0", "height_m": 0}, {"channel": top, "height_m": 14}]}
    for name, top in (("X", "c1"), ("Y", "c2"))
]
SITES = {
    "pair": PAIR,
    "one sensor": site([14]),
    "basement": site([-6, 0, 14]),
    "model with a basement": site([-6, 0, 31.5], axis=MODEL),
    "shared base": Config.model_validate({"site": {"name": "trial"}, "axes": SHARED}),
    "no height": site([0, 14], axis={"heights_known": False}),
    "isolated": site([0, 1, 14], axis=BEARINGS),
    "rocking": site([0, 14], axis={"rocking": {"rising": "v0", "falling": "v1", "distance_m": 10}}),
    "torsion": site([0, 14], axis={"torsion": {"channel": "twin", "offset_m": 10}}),
}
ODD = {
    "sound": lambda x, rng: x,
    "very short": lambda x, rng: x[800 : 800 + rng.choice([1, 2, 30, 70, 200])],
    "all NaN": lambda x, rng: np.full_like(x[: rng.choice([10, 300, 3000])], np.nan),
    "all zero": lambda x, rng: np.zeros_like(x[: rng.choice([10, 300, 3000])]),
    "constant": lambda x, rng: np.full_like(x, 9.81),
    "huge": lambda x, rng: x * rng.choice([1e3, 1e30, 1e300]),
    "tiny": lambda x, rng: x * rng.choice([1e-12, 1e-300]),
    "infinite": lambda x, rng: np.where(rng.random(x.shape) < 0.01, np.inf, x),
    "half missing": lambda x, rng: np.where(rng.random(x.shape) < 0.5, np.nan, x),
    "all alike": lambda x, rng: x[:, :1].repeat(x.shape[1], axis=1),
    "one dead": lambda x, rng: x * (np.arange(x.shape[1]) != rng.integers(x.shape[1])),
}


def numbers(value):
    if isinstance(value, dict | list | tuple):
        return [n for part in (value.values() if isinstance(value, dict) else value) for n in numbers(part)]
    return [value] if isinstance(value, float) else []


def odd_verdict(name, oddity, seed):
    rng, config = np.random.default_rng([seed, *name.encode(), *oddity.encode()]), SITES[name]
    ground, top, _ = (values[1800:4300] for values in oscillator())
    shares = np.linspace(0, 1, len(config.channel_names))
    samples = ODD[oddity](noisy(*(ground + share * (top - ground) for share in shares)), rng)
    onset = int(rng.choice([0, len(samples) // 10, len(samples) - 1, len(samples)]))
    rate_hz, ended = float(rng.choice([5, 100, 100, 1000])), bool(rng.random() < 0.75)
    return judged(config, samples, rate_hz=rate_hz, onset=onset, ended=ended)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("oddity", ODD)
@pytest.mark.parametrize("name", SITES)
def test_an_odd_record_gets_a_finite_verdict(name, oddity):
    result = odd_verdict(name, oddity, 0)
    parts = [result.evidence, *result.findings, *result.axes.values()]
    assert all(map(math.isfinite, numbers([part.model_dump() for part in parts])))
    assert result.tag == "unknown" or oddity not in ("all NaN", "all zero", "constant")


@pytest.mark.parametrize("name", ["pair", "one sensor"])
@pytest.mark.parametrize("value", [np.nan, 0.0])
@pytest.mark.parametrize("rows", [10, 300, 3000])
def test_a_record_with_nothing_in_it_is_not_green(name, value, rows):
    config = SITES[name]
    assert judged(config, np.full((rows, len(config.channel_names)), value), onset=0).tag == "unknown"


def test_it_is_pure():
    config, (ground, top, _) = site([0, 14, 31.5], axis=MODEL), oscillator()
    samples = noisy(-ground, (ground + top) / 2, top + 0.2 * (np.arange(len(top)) > 2900))
    samples[100:110, 1] = np.nan
    memory = [AxisMemory(name="X", baseline=Baseline(frequency_hz=1.5, established=True))]
    record, kept = record_of(config, samples), copy.deepcopy((samples, memory, config))
    assert verdict(record, memory, config) == verdict(record, memory, config)
    assert np.array_equal(samples, kept[0], equal_nan=True) and (memory, config) == kept[1:]


def test_green_lists_its_checks():
    result = judged(PAIR, noisy(*oscillator()[:2]))
    assert [finding.code for finding in result.findings][:3] == ["event.green", "drift.within", "frequency.same"]


@pytest.mark.parametrize(("peak", "code"), [(0.1, "drift.bounded"), (1.0, "drift.no_height")])
def test_without_a_height_all_the_displacement_counts_against_one_storey(peak, code):
    result = judged(SITES["no height"], noisy(*oscillator(peak=peak)[:2]))
    assert code in codes(result) and result.axes["X"].peak_drift_ratio is None
    assert result.tag == ("green" if code == "drift.bounded" else "unknown")


def test_a_record_that_ends_in_strong_motion_is_unknown():
    result = judged(PAIR, noisy(*oscillator()[:2])[:2900])
    assert result.tag == "unknown" and "event.cut_short" in codes(result)


def softened(config, memory=None):
    """It loses a fifth of 1.6 Hz at a small drift."""
    return judged(config, Scenario(seed=5, peak=0.5, lasting_loss=0.2).run().acceleration, memory)


def after_calm(result, config, hz, reference_hz, reference):
    calm = Calm(frequency_hz=hz, std_hz=0.005, reference_hz=reference_hz, reference=reference)
    axes = [result.evidence.axes[0].model_copy(update={"calm": calm})]
    return verdict_on(result.evidence.model_copy(update={"axes": axes}), config)


@pytest.mark.parametrize("configured_hz", [None, 1.0, 1.3, 1.45, 1.6])
def test_a_configured_frequency_that_is_too_low_hides_no_loss(configured_hz):
    result = softened(config := site([0, 31.5], configured_hz))
    assert result.tag == "yellow" and result.axes["X"].lasting_loss == pytest.approx(0.2, abs=0.02)
    source = configured_hz and "configured"
    assert after_calm(result, config, 1.28, configured_hz, source).tag == "yellow"
    assert after_calm(result, config, 1.59, configured_hz, source).tag == "green"


def test_a_remembered_frequency_that_is_too_low_hides_no_loss():
    config = site([0, 31.5])
    (memory,), _ = assign([], config.axes)
    memory.baseline.shaken_hz = 1.25
    assert softened(config, [memory]).tag == "yellow"


def test_a_frequency_that_did_not_fall_in_this_event_waits_for_the_verdict():
    """It may be that of a close mode, which the baseline is not."""
    config, samples = site([0, 31.5], 1.6), Scenario(seed=5, peak=0.5, frequency_hz=1.28).run().acceleration
    assert "frequency.loss" not in codes(judged(config, samples, ended=False))
    assert "frequency.loss" in codes(judged(config, samples))
    fallen = Scenario(seed=5, peak=0.5, lasting_loss=0.2).run().acceleration
    assert "frequency.loss" in codes(judged(config, fallen, ended=False))


def test_calm_on_the_bearings_cannot_lift_a_loss_above_them():
    config = site([0, 31.5])
    memory = [AxisMemory(name="X", baseline=Baseline(frequency_hz=0.5, established=True))]
    assert after_calm(softened(config, memory), config, 0.495, 0.5, "baseline").tag == "yellow"


def test_every_code_has_a_template():
    assert set(POLICY) <= set(english.CATALOGUE)


def variations(axis):
    """Evidence that leads the judge down each of its branches."""
    (span,), hz = axis.spans, axis.frequencies

    def spans(low, likely, high, **more):
        return {"spans": [span.model_copy(update={"worst": Bounds(low=low, likely=likely, high=high), **more})]}

    def frequencies(**changes):
        return {"frequencies": hz.model_copy(update=changes)}

    def summary(**changes):
        return {"summary": axis.summary.model_copy(update=changes)}

    weak = [StoreyStiffness(storey=n, top_m=3.5 * n, share=s, weakened=True) for n, s in ((1, 0.5), (2, 0.5), (3, 0.8))]
    short = [span.model_copy(update={"upper_m": 1.0}), span]
    yield from (spans(d, d, 2 * d) for d in (0.001, 0.003, 0.01, 0.03))
    yield from (spans(0, 0, high, basis=basis) for basis in ("no height", "implied") for high in (0.001, 0.01))
    yield spans(0.003, 0.004, 0.01, yielded=True)
    yield spans(0, 0, None) | {"calm": Calm(frequency_hz=1.5, std_hz=0.01, reference_hz=None, reference=None)}
    yield spans(0, 0, None, channels=["c1"]) | {"shaking_m_s2": 0.01} | frequencies(after_hz=None)
    yield spans(0.01, 0.01, 0.01) | frequencies(after_hz=0.9, before_hz=1.0)
    yield from (frequencies(after_hz=after_hz, lasting=lasting) for after_hz in (None, 1.2, 1.45) for lasting in (0, 1))
    yield frequencies(after_hz=1.2, inspected_hz=1.22)
    yield from (frequencies(lowest_hz=1.0), frequencies(reference_hz=None), frequencies(late_start=True))
    yield from ({"travel": Bounds(low=0, likely=m, high=m + 0.1 if m else None)} for m in (0, 0.1, 0.25, 0.4, 0.6))
    yield from ({"faults": [Fault(code=code, channels=["c1"], value=2.0)]} for code in FAULT_NAMES)
    yield spans(0, 0, None, yielded=True) | {"faults": [Fault(code="sensor.tilt", channels=["c1"], value=0.02)]}
    yield from ({"floor_peaks": {"c1": peak}} for peak in (4.0, 8.0))
    yield from ({"storey_note": note} for note in ("sensors", "model", "shaking"))
    yield from ({"lean_rad": 0.01}, {"cut_short": True}, {"compared": []}, {"spans": short, "lowest_span_share": 0.9})
    yield summary(storeys=weak, storey_reference="baseline")


def test_every_finding_that_the_judge_can_make_is_worded():
    evidence = judged(PAIR, noisy(*oscillator()[:2])).evidence
    findings = [
        Voice().word(in_calm(PAIR, "X", Calm(frequency_hz=1, std_hz=0.01, reference_hz=1.5, reference="baseline")))
    ]
    findings.append(Voice().word(over_the_years(PAIR, "X", 1.0, 1.5)))
    for config in (PAIR, site([0, 14], axis=BEARINGS), site([1, 14], axis=BEARINGS), site([7, 31.5], axis=MODEL)):
        for changes in variations(evidence.axes[0]):
            for ended in (True, False):
                changed = {"ended": ended, "axes": [evidence.axes[0].model_copy(update=changes)]}
                findings += verdict_on(evidence.model_copy(update=changed), config).findings
    sources = "".join(path.read_text("utf-8") for path in Path(shmd.judge.__file__).parent.glob("*.py"))
    named = set(re.findall(r'"(\w+\.\w+)"', sources)) | set(FAULT_NAMES)
    assert {finding.code for finding in findings} == named
    assert not [f.text for f in findings if not f.text or re.search(r"None|nan\b|[{}\[]\[|[{}]", f.text)]
