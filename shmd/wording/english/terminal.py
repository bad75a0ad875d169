"""What commands print, in English."""

# States, kinds and columns, which English shows as the messages and the CSV files spell them.
_NAMES = """
GREEN UNKNOWN YELLOW RED green unknown yellow red info warning critical raised acknowledged cleared tracking ambient
holding unavailable waiting flowing silent open closed settled frequency_drop drift acceleration storey sensor feed
storage tracker delivery test inspection time start id tag axis mode kind severity state by message note
frequency_before_hz frequency_min_hz frequency_after_hz peak_drift_ratio frequency_hz frequency_std_hz damping
damping_std
"""

CATALOGUE: dict[str, str] = {
    **{f"terminal.name.{name}": name for name in _NAMES.split()},
    # status, watch and inspection
    "terminal.status": "{site}, feed {feed}, active alarms: {alarms}",
    "terminal.no_answer": "{error}",
    "terminal.stands": "The {tag:tag} tag stands, from {origin}.",
    "terminal.green": "The tag is {tag:tag}, from {origin}.",
    "terminal.from_event": "{event}",
    "terminal.from_inspection": "an inspection by {by}",
    "terminal.from_calm": "a loss of frequency in calm",
    "terminal.since": "Since: {since:time}",
    "terminal.note": "Note: {note}",
    "terminal.advice": "What to do: {advice}",
    "terminal.stale": "No data are arriving now, so this tag may be out of date.",
    "terminal.unwatched": "Not watched from {start} to {end}.",
    "terminal.last_event": "Last event: {event}, {tag:tag}, {state}",
    "terminal.began": "It began at {start:time}.",
    "terminal.intensity": "{intensity} at {channel}",
    "terminal.last_inspection": "Last inspection: {time:time}, by {by}, {tag:tag}",
    "terminal.unverified": "Not yet seen to follow the building: {channels}. `shmd commission` tells what would check "
    "them.",
    "terminal.waiting": "Nothing is being published, or this key is not allowed. Waiting.",
    "terminal.under_way": "Event under way: {tag:tag}",
    "terminal.acknowledged": "Acknowledged {id}: {message}",
    # Events and estimates
    "terminal.event": "Event at {start:time}: ",
    "terminal.verdict": "{tag}. {meaning}. {advice}",
    "terminal.mode": "{axis}, mode {mode}",
    "terminal.damping": "damping {percent} %",
    "terminal.healthy": "(healthy: {hz:.3f} Hz)",
    "terminal.heading.axis": "Axis",
    "terminal.heading.before": "Before Hz",
    "terminal.heading.lowest": "Lowest Hz",
    "terminal.heading.after": "After Hz",
    "terminal.heading.damping": "Damping %",
    "terminal.heading.drift": "Drift %",
    "terminal.heading.base": "Base m/s²",
    "terminal.heading.last": "Last estimate",
    "terminal.heading.frequency": "Frequency Hz",
    "terminal.heading.at": "At s",
    # replay, import and history
    "terminal.replayed": "{site}: {channels} channels, {seconds:.0f} s at {rates} Hz",
    "terminal.assumed": "Assumed: {text}",
    "terminal.more_events": "{count} more events, none graver, are in events.jsonl.",
    "terminal.no_event": "No event was detected.",
    "terminal.more_alarms": "{count} more alarms are in alarms.jsonl.",
    "terminal.not_measured": "not measured",
    "terminal.report": "Report: {file} (estimates, alarms and events are beside it)",
    "terminal.imported": "Imported {seconds:.0f} s of {channels} from {start:time}",
    "terminal.judged_later": "The daemon will judge them when it runs and is free. `shmd history` then lists the "
    "events.",
    "terminal.no_earthquake": "They hold no earthquake.",
    "terminal.last_rows": "These are the last {count}; --csv gives them all.",
    # check
    "terminal.check.valid": "{file} is valid: site {site}",
    "terminal.check.refused": "{file} cannot be what was meant; correct the errors above",
    "terminal.check.error": "Error: {text}",
    "terminal.check.warning": "Warning: {text}",
    "terminal.check.axis": "Axis {axis}: {sensors}",
    "terminal.check.sensor": "{channel} at {height_m:g} m",
    "terminal.check.bearings": "travel of the bearings: yellow at {yellow_m:g} m, red at {red_m:g} m",
    "terminal.check.looks_isolated": "Its lowest span is too short for a storey. If it holds bearings, set "
    "[axes.isolation].",
    "terminal.check.drift": "Drift of the worst storey: yellow at {yellow:drift}, red at {red:drift}",
    "terminal.check.sources": "Sources: {sources}",
    "terminal.check.folder": "files in {directory}",
    "terminal.check.no_source": "none, so it serves for replay only",
    "terminal.check.curve": "Publishes on {endpoint}, with CURVE",
    "terminal.check.plain": "Publishes on {endpoint}, without CURVE",
    "terminal.check.store": "Store: {directory}",
    # What check doubts
    "terminal.doubt.drift": "{value:g} is a drift of {value:drift}, and the usual limits are {low:g} to {high:g}. "
    "Write a ratio: 0.005 for 0.5 %, or 1/200.",
    "terminal.doubt.loss": "{value:g} is outside the usual {low:g} to {high:g}. Write the share that is lost, not what "
    "remains: 0.15 for 15 %.",
    "terminal.doubt.acceleration": "{value:g} m/s² is outside the usual {low:g} to {high:g}. Is it in gal or g? 1 m/s² "
    "is 100 gal.",
    "terminal.doubt.trigger": "{value:g} m/s² is outside the usual {low:g} to {high:g}, and weaker earthquakes are not "
    "judged at all. 1 gal is 0.01 m/s².",
    "terminal.doubt.slight": "{value:g} m/s² is outside the usual {low:g} to {high:g}, and weaker shaking can be green "
    "unmeasured. 10 gal is 0.1 m/s².",
    "terminal.doubt.order": "It is above {other}.",
    "terminal.doubt.full_scale": "{value:g} m/s² is outside the usual {low:g} to {high:g}. Is it in gal or g? 2 g is "
    "19.6 m/s².",
    "terminal.doubt.count": "One count would be {value:.3g} m/s², outside the usual {low:g} to {high:g}. Give the unit "
    "per count, not the counts per unit.",
    "terminal.doubt.factor": "A value of 1 would be {value:.3g} m/s², outside the usual {low:g} to {high:g}. Give the "
    "unit per count, not the counts per unit.",
    "terminal.doubt.rate": "{value:g} samples a second is outside the usual {low:g} to {high:g}.",
    "terminal.doubt.height": "The sensors span {value:g} m, outside the usual {low:g} to {high:g}. Write heights in "
    "metres, not in centimetres or as floor numbers.",
    "terminal.doubt.spacing": "Two sensors are only {value:.3g} m apart in height, so their noise would count as "
    "drift.",
    "terminal.doubt.storey": "A storey would be {value:.4g} m high, outside the usual {low:g} to {high:g}. Check the "
    "number of storeys, and write heights in metres.",
    "terminal.doubt.plan": "{value:g} m across a building is outside the usual {low:g} to {high:g}. Write it in "
    "metres.",
    "terminal.doubt.travel": "{value:g} m of travel is outside the usual {low:g} to {high:g}. Write it in metres: 0.4 "
    "for 40 cm.",
    "terminal.doubt.mass": "A floor of {value:g} kg is outside the usual {low:g} to {high:g}. Write kilograms, not "
    "tonnes or kN.",
    "terminal.doubt.frequency": "A building {height_m:g} m high usually has {low:figure} to {high:figure} Hz, not "
    "{value:g}. Is this a period or a higher mode, or are the heights not in metres?",
    "terminal.doubt.model": "With these masses the first mode would be at {value:figure} Hz[[, but frequency_hz is "
    "{configured:g}]]. Write N/m and kg, not kN/mm or tonnes.",
    "terminal.doubt.twice": "Channel {channel} is listed twice.",
    "terminal.doubt.same_top": "Channel {channel} is the highest sensor of both {first} and {second}, so they would "
    "measure the same motion.",
    "terminal.doubt.perpendicular": "Channel {channel} is on both {first} and {second}. Only parallel axes can share a "
    "channel.",
    "terminal.doubt.two_heights": "Channel {channel} is at {first_m:g} m on axis {first}, but at {second_m:g} m on "
    "axis {second}.",
    "terminal.doubt.shared": "Channel {channel} is on both {first} and {second}, although they have different bases.",
    "terminal.doubt.vertical": "Channel {channel} is vertical here, but horizontal on axis {axis}.",
    "terminal.doubt.no_intensity": "Channel {channel} gives no JMA intensity, which takes exactly two horizontal "
    "channels at its height of {height_m:g} m.",
}
