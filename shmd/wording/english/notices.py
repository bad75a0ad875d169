"""Notifications, in English."""

CATALOGUE: dict[str, str] = {
    "notice.site": "{site}: ",
    "notice.verdict": "{site}: {tag} for the earthquake of {start:time}",
    "notice.changed": "{site}: {tag} (changed) for the earthquake of {start:time}",
    "notice.inspection": "{site}: {tag} after an inspection",
    "notice.still_verdict": "{site}: {tag} still stands. There is news of an earthquake.",
    "notice.still_inspection": "{site}: {tag} still stands. An inspection was recorded.",
    "notice.stands.event": "The building's tag is {tag:tag}, from an earthquake[[ at {since:time}]].",
    "notice.stands.inspection": "The building's tag is {tag:tag}, from an inspection[[ at {since:time}]].",
    "notice.stands.calm": "The building's tag is {tag:tag}, from a loss of frequency[[ found at {since:time}]].",
    "notice.inspected_since": "Since this earthquake, an inspection at {time:time} has set the tag to {tag:tag}.",
    "notice.advice": "What to do: {advice}",
    "notice.meaning": "This earthquake: {meaning}.",
    "notice.former": "Its tag was {former:tag}, and with more data it is now {tag:tag}.",
    "notice.late": "This is not a new earthquake. It happened at {start:time}, and its data came late.",
    "notice.long_period": "Long-period ground motion: class {step}",
    "notice.peaks": "Peak acceleration: {gal:figure} gal in the building[[, {base_gal:figure} gal at its base]]",
    "notice.reason": "- {reason}",
    "notice.more_reasons": "The report has {count} more.",
    "notice.gathered": (
        "Other felt earthquakes since {first:time}, all green and not told singly: {count}."
        "[[ The strongest reached {gal:figure} gal.]]"
    ),
    "notice.alarm.info": "{site}: Notice",
    "notice.alarm.warning": "{site}: Warning",
    "notice.alarm.critical": "{site}: Critical alarm",
    "notice.alarm.acknowledged": "{site}: Alarm acknowledged",
    "notice.alarm.cleared": "{site}: Alarm ended",
    "notice.time": "Time: {time:time}",
    "notice.by": "By: {text}",
    "notice.note": "Note: {text}",
    "delivery.refused": (
        "{name} refused the message about {id} ({cause}). It will not be sent again, and later ones may be refused too."
    ),
    "delivery.cause.slow": "it took too long",
    "delivery.cause.exit": "it exited with status {detail}",
    "delivery.cause.http": "HTTP Error {detail}",
    "delivery.cause.smtp": "the mail server answered {detail}",
    "delivery.cause.mqtt": "the broker answered: {detail}",
    "delivery.cause.closed": "it closed the connection",
    "delivery.cause.not_offered": "the mail server does not offer STARTTLS, or no login",
    "delivery.cause.certificate": "its certificate is not trusted ({detail})",
    "delivery.cause.other": "{detail}",
}
