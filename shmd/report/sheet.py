"""The sheet that an installer hands over."""

import numpy as np
from matplotlib.figure import Figure

from shmd.config import Axis, Config
from shmd.report.canvas import GREY, SERIES, as_svg, panels, styled
from shmd.report.shell import environment
from shmd.wiring.check import Checked
from shmd.wiring.result import ASPECTS
from shmd.wording import Voice

MOST_NAMED = 6  # channels in a legend


def render(config: Config, checked: Checked) -> str:
    voice = Voice.of(config.site)
    with styled():
        figures = [as_svg(_axis(axis, checked, voice)) for axis in config.axes if checked.densities]
    heights = {config.column_of(s.channel): (axis.name, s.height_m) for axis in config.axes for s in axis.sensors}
    template = environment(voice).get_template("sheet.html.jinja")
    return template.render(config=config, wiring=checked.wiring, aspects=ASPECTS, heights=heights, figures=figures)


def _axis(axis: Axis, checked: Checked, voice: Voice) -> Figure:
    figure, (spectrum, shape) = panels(1, 2, 1.85, gridspec_kw={"width_ratios": [2.6, 1]})
    sway = next((sway for sway in checked.wiring.sways if sway.axis == axis.name), None)
    shares = sway.shares if sway else {}
    for index, sensor in enumerate(axis.sensors):
        colour = SERIES[index % len(SERIES)]
        if sensor.channel in checked.densities:
            # A leading underscore would hide a label.
            spectrum.loglog(
                checked.hz, np.sqrt(checked.densities[sensor.channel]), c=colour, label=f" {sensor.channel}"
            )
        if sensor.channel in shares:
            shape.plot(shares[sensor.channel], sensor.height_m, "o", c=colour, zorder=3)
    spectrum.set(title=voice.say("sheet.spectrum", axis=axis.name), xlabel="Hz", ylabel="m/s²/√Hz")
    spectrum.xaxis.set_major_formatter("{x:g}")
    spectrum.yaxis.set_major_formatter("{x:.0e}")
    spectrum.tick_params(which="minor", labelleft=False, labelbottom=False)
    if 0 < len(spectrum.lines) <= MOST_NAMED:
        spectrum.legend(loc="upper left", labelspacing=0.15)
    seen = [sensor for sensor in axis.sensors if sensor.channel in shares]
    shape.plot([shares[sensor.channel] for sensor in seen], [sensor.height_m for sensor in seen], c=GREY)
    shape.axvline(0, c=GREY, lw=0.6)
    low_m, high_m = axis.sensors[0].height_m, axis.sensors[-1].height_m
    margin_m = 0.08 * max(high_m - low_m, 1.0)
    title = voice.say("sheet.sway", hz=sway.frequency_hz) if sway else voice.say("sheet.no_sway")
    shape.set(
        title=title, ylabel=voice.say("sheet.height"), xlim=(-1.1, 1.1), ylim=(low_m - margin_m, high_m + margin_m)
    )
    return figure
