"""A letter as each service takes it. In none can a name or a note become markup, a mention or a header."""

import base64
import html
import json
from typing import NamedTuple

from shmd.config.notify import Format
from shmd.sinks.notify.letter import Letter

NTFY_BYTES = 4000  # from 4096 on, ntfy turns a message into an attachment
NTFY_PRIORITIES = {"info": "3", "warning": "4", "critical": "5"}
TEAMS_COLOURS = {"info": "Default", "warning": "Warning", "critical": "Attention"}


class Post(NamedTuple):
    body: bytes
    headers: dict[str, str]


def post_for(form: Format, letter: Letter) -> Post:
    if form == "ntfy":
        return _ntfy(letter)
    body = letter.json() if form == "json" else _slack(letter) if form == "slack" else _teams(letter)
    return Post(body, {"Content-Type": "application/json"})


def _slack(letter: Letter) -> bytes:
    """Mentions and links are written in angle brackets, which Slack wants escaped along with the ampersand."""
    content = {"text": html.escape(letter.text, quote=False), "mrkdwn": False, "unfurl_links": False}
    return json.dumps(content, ensure_ascii=False).encode()


def _teams(letter: Letter) -> bytes:
    """An Adaptive Card. A TextBlock would obey Markdown, and a TextRun does not."""
    title = {"text": letter.title, "weight": "Bolder", "size": "Medium", "color": TEAMS_COLOURS[letter.urgency]}
    runs = [title, *({"text": line} for line in letter.lines if line)]
    card = {
        "$schema": "http://adaptivecards.io/schemas/adaptive-card.json",
        "type": "AdaptiveCard",
        "version": "1.2",
        "body": [{"type": "RichTextBlock", "inlines": [{"type": "TextRun", **run}]} for run in runs],
    }
    attachment = {"contentType": "application/vnd.microsoft.card.adaptive", "contentUrl": None, "content": card}
    return json.dumps({"type": "message", "attachments": [attachment]}, ensure_ascii=False).encode()


def _ntfy(letter: Letter) -> Post:
    body = letter.body.encode()
    if len(body) > NTFY_BYTES:
        body = (body[:NTFY_BYTES].decode(errors="ignore") + "…").encode()
    title = f"=?UTF-8?B?{base64.b64encode(letter.title.encode()).decode()}?="  # RFC 2047
    headers = {"Content-Type": "text/plain; charset=utf-8", "Title": title, "Priority": NTFY_PRIORITIES[letter.urgency]}
    return Post(body, headers)
