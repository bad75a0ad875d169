"""A machine's hum at the top, before an earthquake, must not become the building's healthy frequency."""

import pytest

from shmd.simulate.scenario import Scenario
from shmd.simulate.trial import Trial
from validation.tracking import add_hum


def with_hum(hz, before_s, ratio, loss):
    scenario = Scenario(frequency_hz=hz, before_s=before_s, peak=0.5, wind_rms=1e-3, noise_rms=2e-4, lasting_loss=loss)
    add_hum(simulation := scenario.run(), ratio, 5e-3)
    return Trial.of(simulation)


def test_a_loss_is_not_green_where_too_few_cycles_show_that_the_hum_is_steady():
    assert with_hum(0.38, 30, 0.45, 0.25).tag in ("yellow", "unknown")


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
