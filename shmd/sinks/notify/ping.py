"""A daemon that has died can tell nobody. So it keeps telling an outside service that it has not."""

import time

from shmd.sinks.notify.target import Target
from shmd.sinks.notify.web import fetch

LOOK_S = 1.0  # between looks at whether monitoring works again


class Pinger(Target):
    pinged_at: float | None = None

    def run(self) -> None:
        self.keep_trying(self._step)

    def _step(self) -> float:
        now = time.monotonic()
        if self.pinged_at is not None and (left_s := self.pinged_at + self.settings.every_s - now) > 0:
            return left_s
        if not self.desk.standing().working:
            return min(LOOK_S, self.settings.every_s)
        fetch(self.settings)
        self.pinged_at, self.failures = now, 0
        return 0
