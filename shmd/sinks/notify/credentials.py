"""Secrets and certificates. Their files are read at each use, so that a new password needs no restart."""

import ssl
from collections.abc import Callable
from pathlib import Path

from shmd.config.notify import Notify, checked_header, checked_url
from shmd.errors import InputError
from shmd.text import decode

LONGEST_BYTES = 65_536


def read_secret(path: Path, checked: Callable[[str], str] = str) -> str:
    try:
        with path.open("rb") as file:
            data = file.read(LONGEST_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    secret = decode(data).strip()
    if not secret or "\n" in secret or len(data) > LONGEST_BYTES:
        raise InputError(f"{path} must hold the secret alone, on one line")
    try:
        return checked(secret)
    except ValueError as error:
        raise InputError(f"what {path} holds {error}") from None


def smtp_password(secret: str) -> str:
    if not secret.isascii():
        raise ValueError("is not ASCII text, as an SMTP password must be")
    return secret


def url_of(settings: Notify) -> str:
    path = settings.webhook_file or settings.ping_file
    return read_secret(path, checked_url) if path else settings.webhook or settings.ping or ""


def headers_of(settings: Notify) -> dict[str, str]:
    return settings.headers | {name: read_secret(path, checked_header) for name, path in settings.header_files.items()}


def tls_context(settings: Notify) -> ssl.SSLContext:
    try:
        return ssl.create_default_context(cafile=settings.ca_file)
    except OSError as error:
        cause = "it holds none in PEM form" if isinstance(error, ssl.SSLError) else error.strerror
        raise InputError(f"cannot read certificates from {settings.ca_file}: {cause}") from None
