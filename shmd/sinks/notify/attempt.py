"""One attempt to deliver: its deadline, and its failure in words that hold no secret."""

import os
import socket
import ssl
import threading
from collections.abc import Callable
from contextlib import suppress
from urllib.error import URLError

from shmd.errors import InputError


class Undelivered(Exception):
    """`cause` names a sentence in the catalogue. What is refused `for_good` would be refused again."""

    def __init__(self, cause: str, detail: object = None, for_good: bool = False) -> None:
        super().__init__(cause)
        self.cause, self.detail, self.for_good = f"delivery.cause.{cause}", detail, for_good


def undelivered(error: BaseException) -> Undelivered:
    """A library's own message may quote an address, a header or what the server echoed, so it is never used."""
    if isinstance(error, URLError) and isinstance(error.reason, Exception):
        error = error.reason
    match error:
        case Undelivered():
            return error
        case InputError():
            return Undelivered("other", str(error))
        case TimeoutError():
            return Undelivered("slow")
        case ssl.SSLCertVerificationError():
            return Undelivered("certificate", error.verify_message)
        case OSError() if error.strerror:
            return Undelivered("other", error.strerror)
    return Undelivered("other", type(error).__name__)


class Attempt:
    """A socket's timeout starts afresh with every byte, and a name's lookup has none. So the work gets a thread."""

    def __init__(self, seconds: float) -> None:
        self.seconds, self.over = seconds, False
        self._lock, self._sockets = threading.Lock(), list[socket.socket]()

    def watch(self, descriptor: int) -> None:
        """Call before sending, so that an attempt that was given up cannot arrive after a later message."""
        with self._lock:
            if self.over:
                raise TimeoutError
            self._sockets.append(socket.socket(fileno=os.dup(descriptor)))

    def run(self, work: Callable[["Attempt"], None]) -> None:
        outcome: list[Exception | None] = []

        def guarded() -> None:
            try:
                work(self)
                outcome.append(None)
            except Exception as error:  # the libraries raise many unrelated kinds
                outcome.append(error)

        thread = threading.Thread(target=guarded, name="delivery", daemon=True)
        thread.start()
        thread.join(min(self.seconds, threading.TIMEOUT_MAX))
        with self._lock:
            self.over, ended = True, list(outcome)
            for watched in self._sockets:
                with watched, suppress(OSError):
                    if not ended:
                        watched.shutdown(socket.SHUT_RDWR)
        if error := ended[0] if ended else TimeoutError():
            raise undelivered(error) from None
