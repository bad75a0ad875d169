"""Webhooks and pings, over HTTP."""

import base64
import http.client
import string
import urllib.request
from functools import partial
from urllib.parse import quote, unquote_to_bytes, urlsplit

from shmd import __version__
from shmd.config.notify import Notify
from shmd.sinks.notify.attempt import Attempt, Undelivered
from shmd.sinks.notify.chat import post_for
from shmd.sinks.notify.credentials import headers_of, tls_context, url_of
from shmd.sinks.notify.letter import Letter

# A login that fails, or a server that is busy, is no fault of the message, and the next one would fare no better.
PASSING = (401, 407, 408, 425, 429)


def post(settings: Notify, letter: Letter) -> None:
    Attempt(settings.deadline_s).run(partial(_request, settings, letter))


def fetch(settings: Notify) -> None:
    Attempt(settings.deadline_s).run(partial(_request, settings, None))


def _request(settings: Notify, letter: Letter | None, attempt: Attempt) -> None:
    parts, body, headers = urlsplit(url_of(settings)), None, {"User-Agent": f"shmd/{__version__}"}
    login, _, host = parts.netloc.rpartition("@")
    if login:
        headers["Authorization"] = f"Basic {base64.b64encode(unquote_to_bytes(login)).decode()}"
    if letter:
        is_slack = parts.hostname == "hooks.slack.com" and "format" not in settings.model_fields_set
        body, own = post_for("slack" if is_slack else settings.format, letter)
        headers |= own | {"Idempotency-Key": letter.id}
    path, query = (quote(part, safe=string.punctuation) for part in (parts.path, parts.query))
    url = parts._replace(netloc=host, path=path, query=query).geturl()
    # With no handler for redirects: a redirected POST loses its body, and would seem delivered.
    opener = urllib.request.OpenerDirector()
    opener.add_handler(urllib.request.ProxyHandler())
    opener.add_handler(_Handler(settings, attempt))
    with opener.open(
        urllib.request.Request(url, body, headers | headers_of(settings)), None, attempt.seconds
    ) as answer:
        status = answer.status
    if not 200 <= status < 300:
        detail = f"{status}: {http.client.responses.get(status, '')}".removesuffix(": ")
        raise Undelivered("http", detail, for_good=400 <= status < 500 and status not in PASSING)


class _Handler(urllib.request.AbstractHTTPHandler):
    """Its connections end with the attempt."""

    def __init__(self, settings: Notify, attempt: Attempt) -> None:
        super().__init__()
        self.settings, self.attempt = settings, attempt

    def http_request(self, request: urllib.request.Request) -> urllib.request.Request:
        return self.do_request_(request)

    def http_open(self, request: urllib.request.Request) -> http.client.HTTPResponse:
        attempt, secure = self.attempt, request.type == "https"

        class Plain(http.client.HTTPConnection):
            def connect(self) -> None:
                super().connect()
                attempt.watch(self.sock.fileno())

        class Secure(Plain, http.client.HTTPSConnection):
            pass

        if secure:
            return self.do_open(Secure, request, context=tls_context(self.settings))
        return self.do_open(Plain, request)

    https_request, https_open = http_request, http_open
