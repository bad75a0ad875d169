"""Findings and alarms, in English."""

TERMS: dict[str, dict[object, str]] = {
    "source": {"baseline": "the baseline of", "configured": "the configured", "first seconds": "the first seconds'"},
    "storey_source": {
        "baseline": "in earlier earthquakes",
        "configured": "in the configured model",
        "first seconds": "in the event's first seconds",
    },
    "tag": {"green": "green", "unknown": "unknown", "yellow": "yellow", "red": "red"},
    "side": {"above": "above", "below": "below"},
    "basis": {
        "implied": "judging by one sensor's acceleration",
        "no height": "even if all the displacement was in one storey",
    },
    "storey_cause": {
        "sensors": "it takes two sound sensors",
        "model": "the shear model does not suit this record",
        "shaking": "the shaking told too little",
    },
    "older": {"configured": ", or frequency_hz is set too high", "baseline": "", "first seconds": ""},
}
_STOREY = "the worst storey[[ between {lower} and {upper}]]"
_DRIFTED = f"Axis {{axis}}: {_STOREY} drifted about {{likely:drift}}[[ ({{low:drift}} to {{high:drift}})]]"
_AGAINST = "{loss:percent} {side:side} {reference:source} {reference_hz:figure} Hz"
_STOREYS = "storey {first}[[ to storey {up_to}]]"
_LESS_STIFF = f"Axis {{axis}}: {_STOREYS} is {{loss:percent}} less stiff than {{reference:storey_source}}"
_TRAVELLED = "Axis {axis}: the bearings travelled {travel_m:.2g} m"
_FLOOR = "Floor acceleration at {channel} reached {peak_m_s2:.2g} m/s²; contents and fittings may be damaged."
_EITHER = "[[ against {lower}, and nothing shows which of the two is wrong]]"
_LOST = "[[ ({seconds:.2g} s of the event)]]."
_TEST = "This is a test of the alarms. Nothing has happened."

CATALOGUE: dict[str, str] = {
    "event.green": "No limit was passed. That does not show that the building is safe.",
    "event.open": "The shaking is still under way.",
    "event.cut_short": "The data ended during the strong motion. The recorder's own file would settle it.",
    "event.abandoned": "Monitoring stopped during this event, and could not take it up again.",
    "event.failed": "The record could not be judged ({error}). Its waveforms have been kept.",
    "event.unjudged": "Event {event} has no verdict. {reason}",
    "drift.red": f"{_DRIFTED}, over the red limit of {{limit:drift}}.",
    "drift.yellow": f"{_DRIFTED}, over the yellow limit of {{limit:drift}}.",
    "drift.probable": f"Axis {{axis}}: the building yielded, and {_STOREY} drifted {{low:drift}} to {{high:drift}}, "
    "so it has probably passed the yellow limit of {limit:drift}.",
    "drift.uncertain": f"Axis {{axis}}: {_STOREY} drifted {{low:drift}} to {{high:drift}}, so it may have passed the "
    "limit of {limit:drift}. An inspection would settle it[[, and another time a sensor at about {add_m:.0f} m]].",
    "drift.unchecked": "Axis {axis}: the drift could not be checked[[ between {lower} and {upper}]], for want of two "
    "sound sensors. An inspection would settle it.",
    "drift.no_height": "Axis {axis}: the height of {channel} is unknown, and in one storey its displacement would be a "
    "drift of {high:drift}, over the limit of {limit:drift}. Its true height_m would settle it.",
    "drift.within": f"{_DRIFTED}, under the yellow limit of {{limit:drift}}.",
    "drift.bounded": "Axis {axis}: the drift was at most {high:drift}, {basis:basis}, and so under the yellow limit of "
    "{limit:drift}.",
    "drift.slight": "Axis {axis}: one sensor gives no drift, but the shaking was slight.",
    "drift.lean": "Axis {axis}: the sensors have stayed tilted by {lean_rad:drift}, over the limit of {limit:drift}. "
    "The building may be leaning.",
    "drift.tilt": "Axis {axis}: {channel} has stayed tilted by {tilt_rad:drift}. Either it was knocked or its floor "
    "slopes, and a look at it would settle that.",
    "isolator.red": f"{_TRAVELLED}, over the red limit of {{limit_m:g}} m.",
    "isolator.yellow": f"{_TRAVELLED}, over the yellow limit of {{limit_m:g}} m.",
    "isolator.uncertain": f"{_TRAVELLED} and perhaps {{high_m:.2g}} m, so they may have passed the limit of "
    "{limit_m:g} m. A look at the bearings would settle it.",
    "isolator.unchecked": "Axis {axis}: the bearings' travel could not be checked, for want of a sound sensor on each "
    "side. A look at the bearings would settle it.",
    "isolator.within": f"{_TRAVELLED}, under the yellow limit of {{limit_m:g}} m.",
    "isolator.unmeasured": "Axis {axis}: no sensor is under the bearings. Judging by the floor above them, they "
    "travelled at most {high_m:.2g} m, under the yellow limit of {limit_m:g} m.",
    "isolator.suspected": "Axis {axis}: {share:percent} of the motion was between {lower} and {upper}. If the building "
    "stands on bearings there, set [axes.isolation].",
    "frequency.red": f"Axis {{axis}}: the frequency stayed at {{after_hz:figure}} Hz, {_AGAINST}, against a red limit "
    "of {limit:percent} with such drift.",
    "frequency.loss": f"Axis {{axis}}: the frequency stayed at {{after_hz:figure}} Hz, {_AGAINST}, against a limit of "
    "{limit:percent}.",
    "frequency.older": "Axis {axis}: the frequency was already {before_hz:figure} Hz before this shaking, so the loss "
    "is older{reference:older}.",
    "frequency.inspected": f"Axis {{axis}}: the frequency ended at {{after_hz:figure}} Hz, {_AGAINST}. It was "
    "{inspected_hz:figure} Hz at the last inspection, which found the building fit for use.",
    "frequency.dip": "The frequency of axis {axis} has dipped {loss:percent}, to {now_hz:figure} Hz.",
    "frequency.slow": "Axis {axis}: the frequency has slowly fallen to {now_hz:figure} Hz, {loss:percent} below the "
    "first year's {first_year_hz:figure} Hz. Have an engineer find the cause.",
    "frequency.brief": f"Axis {{axis}}: the frequency was last seen {_AGAINST}, and it is too early to tell if that "
    "lasts. Some minutes of calm would settle it.",
    "frequency.unmeasured": "Axis {axis}: no frequency has been measured since the strong motion. Some minutes of calm "
    "on sound sensors would settle it.",
    "frequency.no_reference": "Axis {axis}: no frequency is known from before the strong motion. Setting frequency_hz "
    "would settle it.",
    "frequency.kept": f"Axis {{axis}}: the frequency ended at {{after_hz:figure}} Hz, {_AGAINST}.",
    "frequency.same": "Axis {axis}: the frequency ended at {after_hz:figure} Hz, the same as {reference:source} "
    "{reference_hz:figure} Hz.",
    "frequency.recovered": f"Axis {{axis}}: the frequency ended at {{after_hz:figure}} Hz, {_AGAINST}, after a dip of "
    "{dip:percent} that did not last.",
    "frequency.steady": "Axis {axis}: the response was linear, at {after_hz:figure} Hz throughout.",
    "frequency.slight": "Axis {axis}: the shaking was slight, {peak_m_s2:.2g} m/s², and showed no frequency.",
    "frequency.isolated": "Axis {axis}: one sensor above the bearings cannot show the structure's frequency.",
    "storey.weakened": f"{_LESS_STIFF}; inspect there first.",
    "storey.softer": f"{_LESS_STIFF}.",
    "storey.unmeasured": "Axis {axis}: storey stiffness was not measured: {cause:storey_cause}.",
    "storey.unwatched": f"Axis {{axis}}: no sensor is at the structure's foot, so nothing measured {_STOREYS}. "
    "The frequency in the calm afterwards would settle it.",
    "storey.unwatched_calm": f"Axis {{axis}}: no sensor is at the structure's foot, so nothing measured {_STOREYS}.",
    "acceleration.high": _FLOOR,
    "acceleration.notable": _FLOOR,
    "sensor.gap": f"Channel {{channel}} has gaps{_LOST}",
    "sensor.fill": f"Channel {{channel}} sends fill values in place of data{_LOST}",
    "sensor.flat": f"Channel {{channel}} is flat: its value does not change{_LOST}",
    "sensor.clipped": f"Channel {{channel}} is clipped{_LOST}",
    "sensor.spiking": "Channel {channel} keeps spiking.",
    "sensor.jump": "Channel {channel} jumped to another offset, which was removed.",
    "sensor.spike": "Channel {channel} had a spike, which was removed.",
    "sensor.brief_gap": "Channel {channel} had a brief gap.",
    "sensor.silent": "Channel {channel} shows only its own noise while the building shakes.",
    "sensor.tilt": "Channel {channel} tilted by {tilt_rad:drift} in the shaking. The record was corrected for that.",
    "sensor.reversed": f"Channel {{channel}} has the opposite sign{_EITHER}. The record was corrected; set scale = -1 "
    "for the sensor that is mounted the other way.",
    "sensor.gain": f"Channel {{channel}} reads {{gain:figure}} times what it should{_EITHER}. The record was "
    "corrected; check the scale and the unit.",
    "sensor.clock": f"Channel {{channel}} is off in time by {{delay_s:+.3f}} s{_EITHER}. The record was corrected; "
    "check the recorder's clock.",
    "sensor.not_compared": "Axis {axis}: the shaking did not show whether {channels} agree in sign, gain and time.",
    "tracker.reset": "The filter of axis {axis} broke down, and was reset.",
    "tracker.wrong_mode": "Axis {axis} had been following a higher mode. Its baseline starts again from the first.",
    "tracker.baseline_reset": "The baseline of axis {axes} was reset, and will be learned anew.",
    "tracker.failed": "Processing failed ({error}) and started again.",
    "feed.silent": "No usable samples have arrived for {seconds:.0f} s. The building is not being monitored."
    "[[ ({cause})]]",
    "feed.clock_step": "The recorder's clock stepped back by {seconds:.3f} s.",
    "feed.new_rate": "The sample rate changed from {old_hz:g} to {new_hz:g} Hz.",
    "feed.clock_offset": "The recorder's clock is {offset_s:+.0f} s from this PC's.",
    "feed.source_silent": "Source {source} is silent.",
    "feed.break": "No data came for {seconds:.0f} s from {start:time}, so an earthquake may have been missed. "
    "Import the recorder's files for it, or acknowledge this.",
    "feed.bad_file": "The file {file} could not be read: {cause}",
    "feed.no_folder": "The folder {directory} cannot be read: {cause}.",
    "settings.refused": "The configuration was not reloaded, and the old settings stay: {cause}",
    "settings.need_restart": "The changes to {tables} take effect at the next restart. The others have been applied.",
    "settings.memory_kept": "Axis {axis} shares neither an upper sensor nor its name with any configured axis, so its "
    "baseline is no longer used. It has been kept, and returns with those channels.",
    "storage.failing": "Cannot write to the store: {cause}. Monitoring goes on.",
    "storage.damaged": "The store's {damage}.",
    "delivery.failing": "Alarms are not reaching {name}: {cause}.",
    "inspection.recorded": "{inspector} inspected the building, and set the tag to {tag:tag}.",
    "test.info": _TEST,
    "test.warning": _TEST,
    "test.critical": _TEST,
    # What an alarm says when it ends or changes.
    "ended": "Ended: {message}",
    "ended.event": "The event has ended.",
    "ended.judged": "Event {event} is {tag:tag}.",
    "ended.recovered": "The frequency of axis {axis} has recovered, to {now_hz:figure} Hz.",
    "ended.sound": "Channel {channel} has been sound for {seconds:.0f} s.",
    "ended.agrees": "Channel {channel} agrees with the others.",
    "ended.tracking": "The tracker of axis {axis} is running normally.",
    "ended.reset": "The baseline was reset.",
    "ended.flowing": "Samples are arriving again.",
    "ended.steady": "The recorder's clock and rate have been steady.",
    "ended.filled": "The samples of the break have arrived, and have been judged.",
    "ended.set_aside": "The damaged file has been set aside.",
    "ended.unconfigured": "It is no longer in the configuration.",
    "not_borne_out": "{message} The verdict has not borne this out: the event is {tag:tag}.",
}
