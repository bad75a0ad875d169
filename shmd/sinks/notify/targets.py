"""From the configuration to its targets."""

import hashlib
import shutil

from shmd.config import Config
from shmd.config.notify import Notify
from shmd.errors import InputError, require_extra
from shmd.sinks.notify.credentials import headers_of, read_secret, smtp_password, tls_context, url_of
from shmd.sinks.notify.notifier import Notifier
from shmd.sinks.notify.ping import Pinger
from shmd.sinks.notify.target import Desk, Target, name_of
from shmd.store.bulletins import Place


def keys_of(config: Config) -> dict[str, Notify]:
    """The store knows a target's place by its key. So a key rests on where messages go, and on no other setting."""
    keyed: dict[str, Notify] = {}
    for settings in config.notify:
        identity = repr(_identity(settings))
        while (key := hashlib.sha256(identity.encode()).hexdigest()[:16]) in keyed:
            identity += " again"
        keyed[key] = settings
    return keyed


def _identity(settings: Notify) -> object:
    if settings.email:  # the other recipients may change while messages wait
        return "email", settings.email.host, settings.email.to[0]
    if settings.mqtt:
        return "mqtt", settings.mqtt.host, settings.mqtt.topic
    if settings.is_ping:
        return "ping", str(settings.ping or settings.ping_file)
    return settings.webhook or settings.command or str(settings.webhook_file)


def target_for(settings: Notify, key: str, desk: Desk, place: Place) -> Target:
    return Pinger(settings, key, desk) if settings.is_ping else Notifier(settings, key, desk, place)


def check_targets(config: Config) -> list[str]:
    """Raises `InputError` for a secret's file, a program or an extra that is amiss. It sends nothing.

    Returns the targets' names, which hold no secret.
    """
    for number, settings in enumerate(config.notify, 1):
        if settings.command and not shutil.which(settings.command[0]):
            raise InputError(f'notify.command: there is no program "{settings.command[0]}"')
        try:
            url_of(settings)
            headers_of(settings)
            if settings.ca_file:
                tls_context(settings)
            if (server := settings.email or settings.mqtt) and server.password_file:
                read_secret(server.password_file, smtp_password if settings.email else str)
            if settings.mqtt:
                require_extra("mqtt", "paho")
        except InputError as error:
            raise InputError(f"notify[{number}]: {error}") from None
    return [name_of(settings) for settings in config.notify]
