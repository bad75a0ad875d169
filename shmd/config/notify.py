"""Settings of notifications. No complaint here repeats a value, since it may be a secret."""

import re
from typing import Annotated, Any, Literal, Self
from urllib.parse import urlsplit

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from shmd.config.network import LocalPath, is_local
from shmd.config.section import Name, Positive, Section

Format = Literal["json", "slack", "teams", "ntfy"]
TARGETS = ("webhook", "webhook_file", "command", "email", "mqtt", "ping", "ping_file")
EMAIL_TIMEOUT_S = 30.0  # mail servers pause on purpose, and scan a message before they answer
_WEB = ("webhook", "webhook_file", "ping", "ping_file")
_MESSAGES = ("webhook", "webhook_file", "command", "email", "mqtt")
_ONLY_FOR = {
    "format": ("webhook", "webhook_file"),
    "every_s": ("ping", "ping_file"),
    **dict.fromkeys(("headers", "header_files"), _WEB),
    **dict.fromkeys(("severity", "alarms", "events", "felt_m_s2", "gather_s"), _MESSAGES),
    "ca_file": (*_WEB, "email", "mqtt"),
}


def checked_url(url: Any) -> Any:
    try:
        if url is None or (re.fullmatch(r"https?://[^\s/]+\S*", url) and urlsplit(url).port != 0):
            return url
    except (TypeError, ValueError):
        pass
    raise ValueError("is not an address that begins with http:// or https://")


def checked_header(value: Any) -> str:
    if not (isinstance(value, str) and re.fullmatch(r"[ -~]+", value)):
        raise ValueError("is not one line of ASCII text, as a header must be")
    return value


def _header_table(table: Any) -> Any:
    if not (isinstance(table, dict) and all(re.fullmatch(r"[\w!#$%&'*+.^`|~-]+", name, re.ASCII) for name in table)):
        raise ValueError('is not a table of headers; write one like { X-Building = "main" }')
    return table


def _arguments(command: Any) -> Any:
    if isinstance(command, str):
        raise ValueError('should be a valid list, such as ["logger", "-t", "shmd"]')
    return command


def _mailbox(address: str) -> str:
    if not re.fullmatch(r"[\w.!#$%&'*+/=?^`{|}~-]+@[\w.-]+", address, re.ASCII):
        raise ValueError('is not an e-mail address; write one like "manager@example.org"')
    return address


def _host(host: str) -> str:
    if not re.fullmatch(r"[\w.-]+|[0-9a-fA-F]*:[0-9a-fA-F]*:[0-9a-fA-F:.]*", host):
        raise ValueError('is not a host\'s name; write one like "mail.example.org", and set port by itself')
    return host


def _topic(topic: str) -> str:
    if re.search(r"^\$|[+#\x00-\x1f]", topic):
        raise ValueError("cannot hold + or #, or begin with $")
    return topic.rstrip("/")


Url = Annotated[str | None, BeforeValidator(checked_url)]
Mailbox = Annotated[str, AfterValidator(_mailbox)]


class Server(Section):
    host: Annotated[str, AfterValidator(_host)]
    """The server's name or address."""
    username: Name | None = None
    """For a server that asks for a login."""
    password_file: LocalPath | None = None
    """Holds the password."""

    def check_login(self, encrypted: bool) -> None:
        if (self.username is None) != (self.password_file is None):
            raise ValueError("username and password_file go together")
        if self.username and not (encrypted or is_local(f"{self.host}:1")):
            raise ValueError("the password would cross the network unencrypted; use TLS, or no login")


class Email(Server):
    sender: Mailbox
    """The address that messages come from."""
    to: list[Mailbox] = Field(min_length=1, max_length=100)
    """The addresses that they go to."""
    security: Literal["starttls", "tls", "none"] = "starttls"
    """With `starttls`, a server that offers no encryption gets nothing."""
    port: int | None = Field(None, ge=1, le=65535)
    """587 with `starttls`, 465 with `tls` and 25 with `none`."""

    @model_validator(mode="after")
    def _secured(self) -> Self:
        self.check_login(self.security != "none")
        return self


class Mqtt(Server):
    topic: Annotated[Name, AfterValidator(_topic)]
    """Such as `"shmd/main"`. Below it are `tag`, `status`, `alarm` and `event`. Give each site its own."""
    tls: bool = False
    """Encrypt the connection."""
    port: int | None = Field(None, ge=1, le=65535)
    """1883, or 8883 with `tls`."""
    protocol: Literal["5", "3.1.1"] = "5"
    """Only with version 5 can a broker say that it refuses a message."""

    @model_validator(mode="after")
    def _secured(self) -> Self:
        self.check_login(self.tls)
        return self


class Notify(Section):
    webhook: Url = Field(None, repr=False)
    """Each message is posted here. [Notifications](notifications.md) has an example of each kind of target."""
    webhook_file: LocalPath | None = None
    """Or to the address that this file holds."""
    command: Annotated[list[str] | None, BeforeValidator(_arguments)] = Field(None, min_length=1, repr=False)
    """Or is given to this program on its standard input. No shell is involved."""
    email: Email | None = None
    """Or is sent by SMTP."""
    mqtt: Mqtt | None = None
    """Or is published to a broker. Needs the extra `mqtt`."""
    ping: Url = Field(None, repr=False)
    """Or no message is sent, and this address is fetched regularly for as long as monitoring works."""
    ping_file: LocalPath | None = None
    """Or the address that this file holds is."""
    every_s: float = Field(60, ge=0.1, le=86_400)
    """Between pings."""
    format: Format = "json"
    """Of a webhook's posts. An address at hooks.slack.com gets `slack` unless this is set."""
    headers: Annotated[dict[str, Annotated[str, BeforeValidator(checked_header)]], BeforeValidator(_header_table)] = (
        Field({}, repr=False)
    )
    """HTTP headers, by name."""
    header_files: Annotated[dict[str, LocalPath], BeforeValidator(_header_table)] = {}
    """Likewise, with the file that holds each value."""
    ca_file: LocalPath | None = None
    """Certificates to trust in place of the system's, in PEM form."""
    alarms: bool = True
    """Pass on alarms. A test alarm is always passed on."""
    severity: Literal["info", "warning", "critical"] = "warning"
    """The least that is passed on."""
    events: bool = False
    """Also tell each earthquake's verdict, green ones too, and each inspection."""
    felt_m_s2: float = Field(0.05, ge=0, le=10)
    """A green earthquake is told if any sensor's peak acceleration reached this."""
    gather_s: float = Field(1800, ge=0, le=86_400)
    """After three verdicts within this time, further green ones are gathered into one message. 0 turns that off."""
    timeout_s: Positive = 10
    """For a whole attempt, after which it counts as failed. For e-mail the default is 30."""

    @model_validator(mode="after")
    def _one_target(self) -> Self:
        given = [name for name in TARGETS if getattr(self, name) is not None]
        if len(given) != 1:
            raise ValueError(f"give either webhook or command, or else one of {', '.join(TARGETS[3:])}, webhook_file")
        for name, targets in _ONLY_FOR.items():
            if getattr(self, name) != Notify.model_fields[name].default and given[0] not in targets:
                raise ValueError(f"{name} has no meaning for {given[0]}")
        if not (self.alarms or self.events or self.mqtt):
            raise ValueError("with alarms = false, nothing would be sent; set events = true")
        return self

    @property
    def is_ping(self) -> bool:
        return bool(self.ping or self.ping_file)

    @property
    def deadline_s(self) -> float:
        return EMAIL_TIMEOUT_S if self.email and "timeout_s" not in self.model_fields_set else self.timeout_s
