"""ZeroMQ sockets with shmd's limits, and CURVE where keys are given."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import zmq
import zmq.auth

from shmd.config.service import Publish
from shmd.errors import InputError

Socket = zmq.Socket[bytes]
Context = zmq.Context[Socket]
LARGEST_REQUEST_BYTES = 2**16
LARGEST_REPLY_BYTES = 2**26


def make_keys(folder: Path, name: str) -> tuple[Path, str]:
    """Returns the secret file, which only its owner can read, and the public key."""
    if (folder / f"{name}.key_secret").exists():
        raise InputError(f"{folder / name}.key_secret exists already; choose another name")
    folder.mkdir(parents=True, exist_ok=True)
    mask = os.umask(0o077)
    try:
        secret_file = Path(zmq.auth.create_certificates(folder, name)[1])
    finally:
        os.umask(mask)
    return secret_file, load_keys(secret_file)[0].decode()


def load_keys(path: Path) -> tuple[bytes, bytes]:
    """Public, then secret."""
    try:
        public, secret = zmq.auth.load_certificate(path)
    except (OSError, ValueError) as error:
        raise InputError(f"{path}: cannot read keys: {error}") from None
    if not secret or len(secret) != 40 or len(public) != 40:
        raise InputError(f"{path}: it holds no secret key; give the .key_secret file from `shmd keygen`")
    return public, secret


class _AllowedKeys:
    def __init__(self, keys: set[bytes]) -> None:
        self.keys = keys

    def callback(self, domain: str, key: bytes) -> bool:
        return key in self.keys


@contextmanager
def server_context(settings: Publish) -> Iterator[Context]:
    context: Context = zmq.Context()
    authenticator = None
    try:
        if settings.secret_key_file:
            from zmq.auth.thread import ThreadAuthenticator

            allowed = {
                load_keys(settings.secret_key_file)[0],
                *(key.encode() for key in settings.allowed_keys),
            }
            authenticator = ThreadAuthenticator(context)
            authenticator.start()
            authenticator.configure_curve_callback("shmd", _AllowedKeys(allowed))
        yield context
    finally:
        if authenticator:
            authenticator.stop()
        context.destroy()


def _socket(context: Context, kind: int, endpoint: str, largest_bytes: int) -> Socket:
    socket = context.socket(kind)
    socket.linger, socket.maxmsgsize, socket.ipv6 = 0, largest_bytes, "[" in endpoint
    # Without these, a peer that vanishes with its cable leaves the socket silent for ever.
    socket.tcp_keepalive, socket.tcp_keepalive_idle, socket.tcp_keepalive_intvl = 1, 10, 3
    return socket


def bind(context: Context, kind: int, endpoint: str, settings: Publish, queued: int = 1000) -> Socket:
    socket = _socket(context, kind, endpoint, LARGEST_REQUEST_BYTES)
    socket.sndhwm = queued
    if settings.secret_key_file:
        socket.curve_secretkey = load_keys(settings.secret_key_file)[1]
        # Enforced, so that a connection is refused and not waved through if the authenticator has gone.
        socket.curve_server, socket.zap_domain, socket.zap_enforce_domain = True, b"shmd", True
    try:
        socket.bind(endpoint)
    except zmq.ZMQError as error:
        socket.close()
        hint = "; is another shmd running?" if error.errno == zmq.EADDRINUSE else ""
        raise InputError(f"cannot listen on {endpoint}: {zmq.strerror(error.errno or 0)}{hint}") from None
    return socket


def connect(
    context: Context,
    kind: int,
    endpoint: str,
    server_key: str | None = None,
    secret_key_file: Path | None = None,
    largest_bytes: int = LARGEST_REPLY_BYTES,
) -> Socket:
    keys = load_keys(secret_key_file) if secret_key_file else None
    socket = _socket(context, kind, endpoint, largest_bytes)
    try:
        if server_key:
            socket.curve_publickey, socket.curve_secretkey = keys or zmq.curve_keypair()
            socket.curve_serverkey = server_key.encode()
        socket.connect(endpoint)
    except zmq.ZMQError as error:
        socket.close()
        raise InputError(
            f"cannot connect to {endpoint}: {zmq.strerror(error.errno or 0)}; check it and the key"
        ) from None
    return socket
