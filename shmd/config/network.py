"""Addresses and keys in the configuration."""

import ipaddress
import re
from pathlib import Path
from typing import Annotated

from pydantic import AfterValidator, ValidationInfo


def split_address(address: str) -> tuple[str, int]:
    host, _, port = address.rpartition(":")
    if not (host and port.isdecimal() and 0 < int(port) < 65536):
        raise ValueError(f'"{address}" is not an address; write one like "127.0.0.1:8000"')
    return host.strip("[]"), int(port)


def is_local(address: str) -> bool:
    """Whether an address or an endpoint stays on this machine."""
    if address.startswith("ipc://"):
        return True
    host, _ = split_address(address.removeprefix("tcp://"))
    try:
        return ipaddress.ip_address(host).is_loopback
    except ValueError:
        return host in ("localhost", "lo")


def _address(address: str) -> str:
    split_address(address)
    return address


def checked_endpoint(endpoint: str) -> str:
    if not re.fullmatch(r"ipc://.+|tcp://[^:/;]+:\d{1,5}|tcp://\[[0-9a-fA-F:.]+\]:\d{1,5}", endpoint):
        raise ValueError(f'"{endpoint}" is not an endpoint; write one like "tcp://127.0.0.1:5556"')
    is_local(endpoint)
    return endpoint.replace("//localhost:", "//127.0.0.1:")


def _public_key(key: str) -> str:
    if not re.fullmatch(r"[0-9a-zA-Z.\-:+=^!/*?&<>()\[\]{}@%$#]{40}", key):
        raise ValueError("is not a public key: give the 40 characters that `shmd keygen` printed")
    return key


def _beside_the_file(path: Path, info: ValidationInfo) -> Path:
    folder: Path = (info.context or {}).get("folder", Path())
    return folder / path.expanduser()


Address = Annotated[str, AfterValidator(_address)]
Endpoint = Annotated[str, AfterValidator(checked_endpoint)]
PublicKey = Annotated[str, AfterValidator(_public_key)]
LocalPath = Annotated[Path, AfterValidator(_beside_the_file)]
