"""Passwords, and the signed tokens that keep a user logged in across restarts."""

import hashlib
import hmac
import os
import secrets
import time
import unicodedata
from pathlib import Path

from shmd.config.dashboard import User
from shmd.logs import log

TOKEN_S = 14 * 86_400
SCRYPT = {"n": 2**15, "r": 8, "p": 3, "maxmem": 2**26, "dklen": 32}
KEY_BYTES = 32


def hash_password(password: str, salt: str | None = None) -> str:
    salt, text = salt or secrets.token_hex(16), unicodedata.normalize("NFKC", password).encode(errors="replace")
    return f"scrypt${salt}${hashlib.scrypt(text, salt=bytes.fromhex(salt), **SCRYPT).hex()}"


def state_folder() -> Path:
    """Raises `RuntimeError` for a user who has no home."""
    return Path(os.environ.get("XDG_STATE_HOME") or Path.home() / ".local/state", "shmd")


def _signing_key() -> bytes:
    """Kept apart from the settings, so that reading those does not let anyone log in."""
    key = secrets.token_bytes(KEY_BYTES)
    try:
        path = state_folder() / "dashboard-1.key"
        if path.exists() and len(kept := path.read_bytes()) == KEY_BYTES:
            return kept
        path.parent.mkdir(parents=True, exist_ok=True)
        with os.fdopen(os.open(path, os.O_WRONLY | os.O_CREAT | os.O_TRUNC, 0o600), "wb") as file:
            file.write(key)
    except (OSError, RuntimeError) as error:
        log.warning("logins will not outlast a restart; set XDG_STATE_HOME to a writable folder", detail=str(error))
    return key


class Logins:
    def __init__(self, users: list[User]) -> None:
        self.users, self.key = users, _signing_key() if users else b""

    def check(self, name: str, password: str) -> User | None:
        """Takes as long for an unknown name."""
        user = next((user for user in self.users if user.name == name.strip()), None)
        kept = (user or self.users[0]).password_hash
        return user if hmac.compare_digest(hash_password(password, kept.split("$")[1]), kept) else None

    def token(self, user: User, expires: int | None = None) -> str:
        """A new password voids it."""
        expires = round(time.time()) + TOKEN_S if expires is None else expires
        return (
            f"{expires}.{hmac.digest(self.key, f'{expires} {user.password_hash} {user.name}'.encode(), 'sha256').hex()}"
        )

    def user_of(self, token: str) -> User | None:
        expires = token.partition(".")[0]
        if not (token.isascii() and expires.isdecimal() and len(expires) < 12 and int(expires) > time.time()):
            return None
        return next((user for user in self.users if hmac.compare_digest(self.token(user, int(expires)), token)), None)
