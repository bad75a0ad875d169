"""`shmd check`, and its doubts as other commands show them."""

from typing import TYPE_CHECKING

import typer

from shmd.cli.options import ConfigFile
from shmd.errors import InputError

if TYPE_CHECKING:
    from shmd.config import Config
    from shmd.config.plausible import Doubt
    from shmd.wording import Voice


def check(config: ConfigFile) -> None:
    """Check a configuration, and say what it means. Exits 1 if it is invalid, or cannot be what was meant."""

    from shmd import units
    from shmd.cli.summary import say
    from shmd.config import load_config
    from shmd.config.plausible import doubts, gives_counts
    from shmd.logs import Complaints
    from shmd.signals.calibrate import to_si
    from shmd.sinks.notify import check_targets
    from shmd.sources.running import reader_for
    from shmd.wire.sockets import load_keys
    from shmd.wording import Voice

    settings = load_config(config)
    if not settings.axes:
        raise InputError(f"{config}: it has no [[axes]]; `shmd init FILE` writes them for a record")
    if settings.publish.secret_key_file:
        load_keys(settings.publish.secret_key_file)
    try:
        check_targets(settings)
    except InputError as error:
        raise InputError(f"{config}: {error}") from None
    if gives_counts(settings):
        for name in settings.channel_names:
            to_si(settings, name, units.COUNTS)
    voice, found = Voice.of(settings.site), doubts(settings)
    sources = [reader_for(source, settings, Complaints(), []).name for source in settings.live_sources]
    sources += [voice.say("terminal.check.folder", directory=folder.directory) for folder in settings.folders]
    if any(doubt.impossible for doubt in found):
        for doubt in found:
            _show(doubt, voice, "error" if doubt.impossible else "warning")
        raise InputError(voice.say("terminal.check.refused", file=config))
    say(voice.say("terminal.check.valid", file=config, site=settings.site.name))
    _describe(settings, sources, voice)
    for doubt in found:
        _show(doubt, voice, "warning")


def warn_of_doubts(settings: "Config") -> None:
    """For commands that go on regardless."""
    from shmd.config.plausible import doubts
    from shmd.wording import Voice

    for doubt in doubts(settings):
        _show(doubt, Voice.of(settings.site), "warning")


def explain(doubt: "Doubt", voice: "Voice") -> str:
    return f"{doubt.setting}: {voice.say(f'terminal.doubt.{doubt.code}', **doubt.values)}"


def _show(doubt: "Doubt", voice: "Voice", label: str) -> None:
    from shmd.text import printable

    typer.echo(printable(voice.say(f"terminal.check.{label}", text=explain(doubt, voice))), err=True)


def _describe(settings: "Config", sources: list[str], voice: "Voice") -> None:
    from shmd.cli.summary import say

    for axis in settings.axes:
        sensors = (voice.say("terminal.check.sensor", channel=s.channel, height_m=s.height_m) for s in axis.sensors)
        say(voice.say("terminal.check.axis", axis=axis.name, sensors=", ".join(sensors)))
        if bearings := axis.isolation:
            say("  " + voice.say("terminal.check.bearings", yellow_m=bearings.yellow_m, red_m=bearings.red_m))
        if axis.looks_isolated:
            say("  " + voice.say("terminal.check.looks_isolated"))
    yellow, red = settings.alarms.drift_limits
    say(voice.say("terminal.check.drift", yellow=yellow, red=red))
    say(voice.say("terminal.check.sources", sources=", ".join(sources) or voice.say("terminal.check.no_source")))
    secured = "curve" if settings.publish.secret_key_file else "plain"
    say(voice.say(f"terminal.check.{secured}", endpoint=settings.publish.endpoint))
    say(voice.say("terminal.check.store", directory=settings.store.directory))
