"""Applies an edited configuration to the running daemon, as far as that needs no break."""

from pathlib import Path

from shmd.config import load_config
from shmd.daemon.monitor import Monitor
from shmd.daemon.notifying import renew_notifiers
from shmd.errors import InputError
from shmd.logs import log
from shmd.policy import found


def reload(monitor: Monitor, path: Path) -> None:
    try:
        edited = load_config(path)
    except InputError as error:
        with monitor.lock, monitor.acting() as book:
            book.clear("settings")
            book.raise_(found("settings.refused", cause=str(error)))
        return
    with monitor.lock, monitor.acting() as book:
        old = monitor.config
        # An open event's record begins where `before_s` put it.
        events = edited.events.model_copy(update={"before_s": old.events.before_s})
        store = edited.store.model_copy(update={"directory": old.store.directory})
        config = old.model_copy(
            update={"alarms": edited.alarms, "events": events, "notify": edited.notify, "store": store}
        )
        monitor.config = monitor.store.config = config
        monitor.store.writer.settings = store
        monitor.pipeline.reconfigure(config)
        renew_notifiers(monitor, monitor.place)
        book.clear("settings")
        now, wanted = config.model_dump(), edited.model_dump()
        if tables := [f"[{name}]" for name in now if now[name] != wanted[name]]:
            book.raise_(found("settings.need_restart", tables=", ".join(tables)))
    log.info("reloaded")
