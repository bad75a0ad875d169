"""Runs the dashboard until it is told to stop."""

import asyncio
import resource
import signal
import ssl
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import zmq
from aiohttp import web

from shmd.config.dashboard import Dashboard
from shmd.config.network import is_local, split_address
from shmd.dashboard.keeping import Keeper
from shmd.dashboard.link import Link
from shmd.dashboard.logins import state_folder
from shmd.dashboard.routes import application
from shmd.errors import InputError
from shmd.logs import Complaints, log
from shmd.wire.sockets import Context

LISTEN_S = 0.2  # between looks at the subscriptions; waking for each message would cost far more
KEEP_S = 0.5  # between looks for a change to write to disk
FILES_PER_SITE, SPARE_FILES = 6, 1024


def serve(settings: Dashboard, announce: Callable[[str], None], tags_folder: Path | None = None) -> None:
    """The last known tags are kept in `tags_folder`, by default under the user's state."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    wanted = SPARE_FILES + FILES_PER_SITE * len(settings.sites)
    resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, wanted if hard < 0 else min(wanted, hard)), hard))
    context: Context = zmq.Context()
    context.set(zmq.MAX_SOCKETS, wanted)
    try:
        asyncio.run(_serve(settings, context, announce, _keeper(tags_folder)))
    finally:
        context.destroy(linger=0)


def _keeper(folder: Path | None) -> Keeper | None:
    try:
        return Keeper(folder or state_folder() / "dashboard-tags")
    except RuntimeError as error:
        log.warning("tags will not outlast a restart; set XDG_STATE_HOME to a writable folder", detail=str(error))
        return None


async def _keep(keeper: Keeper, links: list[Link], stop: asyncio.Event) -> None:
    """Beside the listening, so that a slow disk makes no site seem silent."""
    last = False
    while not last:
        with suppress(TimeoutError):
            await asyncio.wait_for(stop.wait(), KEEP_S)
        last = stop.is_set()
        for link in links:
            await keeper.keep(link, last)


def _tls(settings: Dashboard) -> ssl.SSLContext | None:
    if not settings.certificate_file:
        if not is_local(settings.listen):
            log.warning("passwords cross the network in the clear; set certificate_file")
        return None
    tls = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    try:
        tls.load_cert_chain(settings.certificate_file, settings.private_key_file, password="")
    except OSError as error:
        raise InputError(f"{settings.certificate_file}: cannot load the certificate and its key: {error}") from None
    return tls


async def _serve(settings: Dashboard, context: Context, announce: Callable[[str], None], keeper: Keeper | None) -> None:
    stop, complaints, tls = asyncio.Event(), Complaints(), _tls(settings)
    for number in (signal.SIGINT, signal.SIGTERM):
        asyncio.get_running_loop().add_signal_handler(number, stop.set)
    links = [
        Link(context, site.model_copy(update={"secret_key_file": site.secret_key_file or settings.secret_key_file}))
        for site in settings.sites
    ]
    for link in links:
        if keeper:
            keeper.restore(link)
        link.unkept = keeper is None
    keeping = asyncio.create_task(_keep(keeper, links, stop)) if keeper else None
    runner = web.AppRunner(application(settings, links), access_log=None, shutdown_timeout=1.0)
    await runner.setup()
    try:
        try:
            await web.TCPSite(runner, *split_address(settings.listen), ssl_context=tls).start()
        except OSError as error:
            raise InputError(f"cannot listen on {settings.listen}: {error.strerror}; choose another port") from None
        announce(f"http{'s' * bool(tls)}://{settings.listen}/")
        while not stop.is_set():
            for link in links:
                try:
                    link.listen()
                except (InputError, zmq.ZMQError) as error:  # it shows as silent, and the others go on
                    complaints.note("cannot subscribe", error, site=link.name)
            with suppress(TimeoutError):
                await asyncio.wait_for(stop.wait(), LISTEN_S)
        if keeping:
            await keeping
    finally:
        await runner.cleanup()
