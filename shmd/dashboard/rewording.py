"""What a daemon said, in the viewer's language. Whatever cannot be worded again keeps the daemon's own text."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import replace
from datetime import tzinfo
from functools import lru_cache
from itertools import permutations

from shmd.messages import TAGS, Alarm, Finding, Language
from shmd.wording import CATALOGUES, Voice

UNWORDABLE = (LookupError, ValueError, TypeError, OverflowError)  # a code or values of another release
MOST_NAMED = 8  # channels in one sentence; their pairs are tried
LANGUAGES: tuple[Language, ...] = ("en", "ja")


def finding_text(finding: Finding, voice: Voice) -> str:
    with suppress(*UNWORDABLE):
        return voice.word(finding).text
    return finding.text


def alarm_text(alarm: Alarm, voice: Voice, site: Voice, channels: Iterable[str]) -> str:
    if alarm.code not in CATALOGUES[voice.language]:
        return alarm.message
    named = tuple(sorted((name for name in channels if name in alarm.message), key=alarm.message.index))
    return _alarm_text(alarm.model_dump_json(), named[:MOST_NAMED], voice.language, site.language, site.zone)


@lru_cache(4096)
def _alarm_text(
    alarm_json: str, named: tuple[str, ...], language: Language, site_language: Language, zone: tzinfo
) -> str:
    """An alarm does not carry its finding's channels. A reading is trusted if it gives the daemon's very sentence."""
    alarm, voice = Alarm.model_validate_json(alarm_json), Voice(language, zone)
    own = [alarm.channel] if alarm.channel else []
    plain = Finding(code=alarm.code or "", tag="green", axis=alarm.axis, channels=own, values=alarm.values)
    for channels in (own, named, *permutations(named, 2), *permutations(named, 1)):
        finding = plain.model_copy(update={"channels": list(channels)})
        for spoken in LANGUAGES:
            with suppress(*UNWORDABLE):
                place = list(_sentences(finding, replace(voice, language=spoken))).index(alarm.message)
                return list(_sentences(finding, voice))[place]
    if alarm.state == "cleared" and language != site_language:
        with suppress(*UNWORDABLE):
            return voice.say("ended", message=voice.word(plain).text)
    return alarm.message


def _sentences(finding: Finding, voice: Voice) -> Iterator[str]:
    """All that an alarm may say of its finding."""
    yield (text := voice.word(finding).text)
    yield voice.say("ended", message=text)
    for tag in TAGS:
        yield voice.say("not_borne_out", message=text, tag=tag)
