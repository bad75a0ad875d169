"""A machine's hum at the top, before an earthquake, must not become the building's healthy frequency."""

import pytest

from shmd.simulate.scenario import Scenario
from shmd.simulate.trial import Trial
from validation.tracking import add_hum, tag_with_hum


def with_hum(hz, before_s, ratio, loss):
    scenario = Scenario(frequency_hz=hz, before_s=before_s, peak=0.5, wind_rms=1e-3, noise_rms=2e-4, lasting_loss=loss)
    add_hum(simulation := scenario.run(), ratio, 5e-3)
    return Trial.of(simulation)


def test_a_hum_that_is_not_seen_to_be_steady_is_still_too_low_to_be_the_building():
    peak_m_s2, has_calm, loss, seed = 3e-3, False, 0.25, 9
    assert tag_with_hum((peak_m_s2, has_calm, loss, seed)) == "yellow"


@pytest.mark.parametrize(
    ("hz", "before_s", "ratio", "loss", "tag"),
    [
        (1.6, 300, 0.5, 0.25, "yellow"),
        (1.6, 30, 0.75, 0.25, "yellow"),
        (1.6, 300, 1.4, 0.0, "green"),
        (1.6, 30, 1.4, 0.0, "green"),
    ],
)
def test_a_hum_neither_hides_a_loss_nor_feigns_one(hz, before_s, ratio, loss, tag):
    trial = with_hum(hz, before_s, ratio, loss)
    assert trial.tag == tag
    assert trial.events[0].axes["X"].reference_hz == pytest.approx(hz, rel=0.06)
