"""The verdict's quick tools against NumPy and SciPy, and its memory on a wide record."""

import math
import tracemalloc

import numpy as np
import pytest
from scipy import signal

from shmd.config import Config
from shmd.measure import conditions, loops, response, screening
from shmd.measure.quantiles import median, quantile
from shmd.measure.spectra import Band, smoothed, tapered, turns
from shmd.records import Waveforms
from shmd.signals import health
from shmd.simulate.trial import site
from tests.judging import RATE_HZ, judged, noisy, oscillator


def random(*shape):
    return np.random.default_rng(0).standard_normal(shape)


@pytest.mark.parametrize("count", [1, 2, 7, 100])
def test_quantiles_are_numpys(count):
    values, shares = random(count), [0, 0.1, 1 / 3, 0.5, 1]
    assert [quantile(values, share) for share in shares] == pytest.approx(np.quantile(values, shares))
    assert math.isnan(median(np.append(values, np.nan))) and math.isnan(median(values[:0]))


def test_smoothing_is_the_mean_of_the_neighbours():
    power = random(200) ** 2
    reaches = [max(3, int(0.1 * i)) for i in range(200)]
    means = [power[max(i - reach, 0) : i + reach + 1].mean() for i, reach in enumerate(reaches)]
    assert smoothed(power, 3, 0.1) == pytest.approx(means)


@pytest.mark.parametrize(("count", "rows"), [(50, 10), (7, 5), (8, 5), (9, 0)])
def test_a_taper_rises_from_each_end(count, rows):
    edge = np.minimum(np.arange(count), np.arange(count)[::-1]) + 0.5
    rise = (1 - np.cos(np.pi * np.minimum(edge / max(rows, 1), 1))) / 2
    assert tapered(random(2, count), rows) == pytest.approx(random(2, count) * rise)


def test_a_bands_filters_are_butterworths():
    band = Band(1000, RATE_HZ, 2.0)
    high, low = (
        signal.freqs(*signal.butter(order, hz, kind, analog=True), band.hz)[1]
        for order, hz, kind in ((4, 0.8, "highpass"), (6, 3.0, "lowpass"))
    )
    assert band.causal(0.8, 3.0) == pytest.approx(high * low)
    assert band.zero_phase(0.8, 3.0) == pytest.approx(abs(high * low) ** 2)


@pytest.mark.parametrize("count", [1, 16, 1001])
def test_a_phasor_turns_evenly(count):
    assert turns(-0.123, count) == pytest.approx(np.exp(-0.246j * np.pi * np.arange(count)))


def test_the_products_of_windows_and_their_inverses():
    terms, starts, ends, products = random(4, 50), np.array([0, 20]), np.array([30, 50]), np.empty((2, 4, 4))
    loops.fill_products(terms, starts, ends, np.empty(51), products)
    expected = np.array([terms[:, a:b] @ terms[:, a:b].T for a, b in zip(starts, ends, strict=True)])
    assert products == pytest.approx(expected)
    loops.invert(products)
    assert products == pytest.approx(np.linalg.inv(expected))


def test_the_fit_finds_the_response_that_made_a_spectrum():
    hz, lower = np.linspace(0.2, 3, 300), random(600).view(complex)
    r = hz / 2.2
    upper = lower * np.exp(-2j * np.pi * hz * 0.02) * -1.5 * (1 + 1.3 * r**2 / (1 - r**2 + 0.06j * r))
    found = response.fit(hz, lower, upper, smoothed(abs(upper) ** 2, 3, 0), 3.0, 2.0, 0.0)
    assert (found.gain, found.delay_s, found.participation, found.first_hz) == pytest.approx(
        (-1.5, 0.02, 1.3, 2.2), rel=1e-3
    )


def test_screening_in_pieces_gives_what_screening_at_once_does(monkeypatch):
    monkeypatch.setattr(screening, "PIECE_SAMPLES", 300)
    samples, config = 1e-3 * random(7000, 4), site([0, 3, 6, 9])
    samples[[99, 450], 0] += 5
    samples[300:302, 0] = samples[700:900, 0] = np.nan
    samples[250:, 1] += 1
    samples[:, 2], samples[:, 3] = np.round(3e2 * samples[:, 2]) / 100, 0.02  # still, but beside a coarse one
    waves = Waveforms(config.channel_names, 0, RATE_HZ, samples)
    whole, pieces = conditions.screen(config, waves), screening.Screening(config, waves)
    assert set(whole.flags.ravel()) == {health.OK, health.SPIKE, health.SHORT_GAP, health.GAP, health.JUMP}
    for column, name in enumerate(waves.channels):
        channel = pieces.channel(name, column, 2000)
        assert np.array_equal(channel.flags, whole.flags[:, column])
        assert np.array_equal(channel.values, whole.centred[:, column])


def test_more_axes_add_less_memory_than_their_samples_take(monkeypatch):
    monkeypatch.setattr(screening, "PIECE_SAMPLES", 2**12)
    ground, top, _ = oscillator()

    def peak_bytes(count):
        sensors = [[{"channel": f"a{axis}s{i}", "height_m": 4.0 * i} for i in range(5)] for axis in range(count)]
        axes = [{"name": f"A{axis}", "sensors": own} for axis, own in enumerate(sensors)]
        config = Config.model_validate({"site": {"name": "wide"}, "axes": axes})
        samples = noisy(*[ground + (top - ground) * i / 4 for i in range(5)] * count)
        tracemalloc.start()
        try:
            judged(config, samples)
            return tracemalloc.get_traced_memory()[1], samples.nbytes
        finally:
            tracemalloc.stop()

    peak_bytes(1)  # which loads the kernels
    (few, few_samples), (many, many_samples) = peak_bytes(2), peak_bytes(8)
    assert many - few < many_samples - few_samples
