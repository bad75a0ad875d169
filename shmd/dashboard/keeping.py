"""The last that was known of each site, on disk, so that a restart during an outage does not forget a red tag."""

import asyncio
import time
from contextlib import suppress
from pathlib import Path

from pydantic import ValidationError

from shmd.dashboard.link import Known, Link
from shmd.logs import Complaints, log
from shmd.store.atomic import set_aside, write_whole

AGE_S = 60.0  # between writes that change only the age; after a power cut a tag seems this much older at the most
RETRY_S = 5.0


class Keeper:
    def __init__(self, folder: Path) -> None:
        self.folder, self.complaints = folder, Complaints()
        self._written: dict[str, tuple[object, float | None]] = {}  # by site: the news and the time of the data
        self._tried_at: dict[str, float] = {}

    def _path(self, link: Link) -> Path:
        return self.folder / f"site-{link.key}.json"

    def restore(self, link: Link) -> None:
        path = self._path(link)
        try:
            link.restore(Known.model_validate_json(path.read_bytes()))
        except FileNotFoundError:
            pass
        except OSError as error:
            log.warning("cannot read the last known tag", site=link.name, detail=str(error))
        except ValidationError:
            log.warning("the last known tag is damaged, or from a later release", site=link.name, file=str(path))
            with suppress(OSError):
                set_aside(path)
        else:
            self._written[link.key] = link.news(), link.fed_at

    async def keep(self, link: Link, last: bool = False) -> None:
        """Writes a change at once, and the age of the data now and then."""
        news, fed_at = self._written.get(link.key, (None, None))
        changed, waited_s = link.news() != news, time.monotonic() - self._tried_at.get(link.key, -AGE_S)
        aged = link.fed_at != fed_at and (last or link.is_silent or waited_s >= AGE_S)
        if not (changed or aged) or (link.unkept and waited_s < RETRY_S and not last) or not (known := link.known()):
            return
        written, self._tried_at[link.key] = (link.news(), link.fed_at), time.monotonic()
        try:
            await asyncio.to_thread(self._write, self._path(link), known)
        except OSError as error:
            link.unkept = True
            self.complaints.note("tags will not outlast a restart; set XDG_STATE_HOME to a writable folder", error)
        else:
            link.unkept, self._written[link.key] = False, written

    def _write(self, path: Path, known: Known) -> None:
        self.folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        write_whole(path, known.model_dump_json().encode())
