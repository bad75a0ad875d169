"""Prometheus metrics, read from a snapshot whenever they are scraped."""

import time
from collections.abc import Callable, Iterator
from typing import Any

from shmd.config.network import split_address
from shmd.errors import InputError
from shmd.messages import SEVERITIES, TAGS, Heartbeat
from shmd.wire.control import Snapshot

FEED_STATES = ("waiting", "flowing", "silent")


def serve_metrics(listen: str, snapshot: Callable[[], Snapshot]) -> None:
    try:
        import prometheus_client
    except ImportError:
        raise InputError('[metrics] needs prometheus-client: install shmd with the extra "metrics"') from None
    registry, (host, port) = prometheus_client.CollectorRegistry(), split_address(listen)
    registry.register(_Collector(snapshot))
    prometheus_client.ProcessCollector(registry=registry)
    try:
        prometheus_client.start_http_server(port, host, registry)
    except OSError as error:
        raise InputError(f"cannot serve metrics on {listen}: {error.strerror}") from None


def _data_age_s(beat: Heartbeat) -> float | None:
    """Unlike the feed's age, this is large while a source delivers old samples."""
    if beat.feed.age_s is None or beat.feed.clock_offset_s is None:
        return None
    return time.time() - beat.time.timestamp() + beat.feed.age_s - beat.feed.clock_offset_s


class _Collector:
    def __init__(self, snapshot: Callable[[], Snapshot]) -> None:
        self.snapshot = snapshot

    def collect(self) -> Iterator[Any]:
        from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily

        now = self.snapshot()

        def family(name: str, text: str, labels: list[str], rows: dict[tuple[str, ...], float | None]) -> Any:
            kind = CounterMetricFamily if name.endswith("_total") else GaugeMetricFamily
            metric = kind(f"shmd_{name}", text, labels=["site", *labels])
            for values, value in rows.items():
                if value is not None:
                    metric.add_metric([now.site, *values], value)
            return metric

        for field in ("frequency_hz", "frequency_std_hz", "damping"):
            rows = {(e.axis, str(e.mode), e.state): getattr(e, field) for e in now.estimates}
            yield family(field, "The latest estimate.", ["axis", "mode", "state"], rows)  # type: ignore[arg-type]
        yield family(
            "reference_hz",
            "The healthy frequency.",
            ["axis"],
            {(n,): a.reference_hz for n, a in now.axes.items()},
        )
        active = [alarm.severity for alarm in now.alarms]
        yield family("active_alarms", "By severity.", ["severity"], {(s,): active.count(s) for s in SEVERITIES})
        yield family("last_event", "1 for its tag.", ["tag"], {(t,): e.tag == t for e in now.events[:1] for t in TAGS})
        if beat := now.heartbeat:
            standing = beat.placard.tag if beat.placard else None
            yield family("standing_tag", "1 for the tag that stands.", ["tag"], {(t,): t == standing for t in TAGS})
            yield family("feed_state", "1 for its state.", ["state"], {(s,): s == beat.feed.state for s in FEED_STATES})
            yield family("data_age_seconds", "Now minus the newest sample's time.", [], {(): _data_age_s(beat)})
            yield family("feed_age_seconds", "Since samples last came.", [], {(): beat.feed.age_s})
            yield family("clock_offset_seconds", "Recorder minus daemon.", [], {(): beat.feed.clock_offset_s})
            yield family("channel_ok", "1 if sound.", ["channel"], {(n,): s == "ok" for n, s in beat.channels.items()})
            yield family("feed_troubles_total", "By kind.", ["kind"], {(k,): n for k, n in beat.feed.counts.items()})
