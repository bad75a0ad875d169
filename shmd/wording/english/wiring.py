"""The checks of the wiring, and the sheet for the handover, in English."""

_EITHER = "[[ against {lower}, and nothing shows which of the two is wrong]]"
_QUAKE = "A small earthquake would check it"

CATALOGUE: dict[str, str] = {
    "sensor.vertical": "Channel {channel} reads the pull of gravity, so it is vertical and not horizontal. Connect the "
    "horizontal component.",
    "sensor.axis": "Channel {channel} does not face the way that the configuration says"
    f"{_EITHER}. Check how the sensor is turned, and whether two cables are swapped.",
    "sensor.order": "Channel {channel} is not where the configuration says[[: it sways less than {lower}, which should "
    "be below it]]. Check the heights and the cables, and then the scales.",
    "sensor.rate": f"Channel {{channel}} is not sampled at the rate that it claims[[, but at about {{true_hz:.4g}} Hz]]"
    f"{_EITHER}. Check the recorder's settings.",
    "sensor.duplicate": "Channel {channel} carries the same signal as another[[, {lower}]]. Check the cables and the "
    "recorder's list of channels.",
    "wiring.reversed": f"Channel {{channel}} has the opposite sign{_EITHER}. Turn the sensor round, or give its "
    "channel a negative scale.",
    "wiring.gain": f"Channel {{channel}} reads about {{gain:figure}} times what it should{_EITHER}. Check the scale "
    "and the unit.",
    "wiring.clock": f"Channel {{channel}} is off in time by about {{delay_s:+.2f}} s{_EITHER}. Check the recorder's "
    "clock.",
    "wiring.silent": "Channel {channel} shows only its own noise, where the building's sway should be seen. Check its "
    "cable and its power, and that it is horizontal.",
    "unchecked.motion": "Nothing shows yet that {channels} can feel the building move. That is usual at the base, and "
    "for a noisy sensor. An hour of windy weather or a small earthquake would check it.",
    "unchecked.axis": f"The direction of {{channels}} has not been compared with another floor. {_QUAKE}.",
    "unchecked.order": f"The motion has not shown that {{channels}} are in the right order of height. {_QUAKE}.",
    "unchecked.sign": f"The sign of {{channels}} has not been compared with another floor. {_QUAKE}.",
    "unchecked.gain": f"The scale of {{channels}} has not been compared with another floor. {_QUAKE}.",
    "unchecked.clock": f"The timing of {{channels}} has not been compared closely with another floor. {_QUAKE}.",
    "unchecked.scale": "An error that all sensors share, in scale or in time, does not show between floors. Tilt one "
    "sensor by a known angle to check the scale, and compare the recorder's clock with a good one.",
    "sheet.title": "Commissioning",
    "sheet.data": "Data from {start:time}. Calm used: {calm_s:.0f} s. Earthquakes used: {earthquakes}.",
    "sheet.ready": "Ready. No fault was found, and every axis has been seen to follow the building.",
    "sheet.faulty": "Not ready. Mend the faults, and check again.",
    "sheet.unproven": "Not ready. No fault was found, but not every axis has been seen to follow the building.",
    "sheet.written": "The sheet for the handover is {path}",
    "sheet.channel": "Channel",
    "sheet.height": "Height (m)",
    "sheet.motion": "Motion",
    "sheet.axis": "Axis",
    "sheet.order": "Order",
    "sheet.sign": "Sign",
    "sheet.gain": "Gain",
    "sheet.clock": "Clock",
    "sheet.noise": "Noise m/s²",
    "sheet.step": "Step m/s²",
    "sheet.offset": "Offset m/s²",
    "sheet.right": "right",
    "sheet.wrong": "WRONG",
    "sheet.unchecked": "not yet",
    "sheet.modes": "Modes in calm",
    "sheet.mode": "{hz:figure} Hz, damping {percent:.1f} %",
    "sheet.no_modes": "none was found",
    "sheet.faults": "Faults",
    "sheet.open": "Not checked yet",
    "sheet.spectrum": "Axis {axis}: acceleration in calm",
    "sheet.sway": "Sway at {hz:.2g} Hz",
    "sheet.no_sway": "No sway was seen",
    "sheet.installer": "Installed by",
    "sheet.owner": "Accepted by",
    "sheet.date": "Date",
}
