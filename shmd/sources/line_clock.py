"""Times for serial lines that carry none: counts them, and measures their rate against the PC's clock.

Blocks always join exactly, on one grid. A large error of the recorder's clock becomes a new rate, which restarts the
filters. A small one is taken up by repeating or omitting a line now and then. Interpolating instead would smear the
spikes and the clipping that the sensor checks look for.
"""

import statistics
from collections import deque

import numpy as np

from shmd.arrays import Floats
from shmd.records import NS

LOST_S = 2.0  # counted time this far behind the PC's clock means that lines were lost
EARLY_S = 60.0  # lines that come early are a backlog; only this much means that the PC's clock was set back
WINDOW_S = 5.0  # long enough that one delivery in it is prompt, which then stands for it
WINDOWS = 6  # whose median rate is believed, so that a stall or a lost line does not count
NEW_RATE = 0.0025  # the relative error above which lines would slip too often; crystals stay far below it
WILDEST = 0.05  # a larger relative error is not a clock's, but a wrong setting or a file being played
MOST_SLIP = 2 * NEW_RATE  # the share of lines that may be repeated or omitted
CLOSE_S = 0.02  # an offset within the scatter of deliveries is left alone, so a good clock's lines never slip
FOLLOW_S = 300.0  # an offset is worked off this slowly, since doing so biases frequencies


class LineClock:
    def __init__(self, rate_hz: float) -> None:
        self.stated_hz = self.rate_hz = rate_hz
        self.rates_hz: deque[float] = deque(maxlen=WINDOWS)
        self.restart()

    def restart(self, origin_ns: int | None = None) -> None:
        """After a break. The rate is kept."""
        self.origin_ns, self.given, self.lines = origin_ns, 0, 0
        self.slip = self.owed = 0.0  # in lines per line, and in lines
        self.window: list[tuple[float, int, int]] = []  # each delivery's lateness in s, lines so far and time
        self.prompt: tuple[int, int] | None = None  # the last window's promptest

    def place(self, rows: Floats, now_ns: int) -> tuple[int, float, Floats]:
        """The start, the rate and the samples of the block for lines that have just arrived."""
        late_s = (now_ns - self._time_ns(self.given + len(rows))) / NS
        if self.origin_ns is None or not -EARLY_S < late_s < LOST_S:
            self.restart(now_ns - round(len(rows) * NS / self.rate_hz))
        self.lines += len(rows)
        self.owed += self.slip * len(rows)
        if (extra := int(self.owed)) and len(rows) + extra > 0:
            rows, self.owed = (
                rows[np.linspace(0, len(rows) - 1, len(rows) + extra).round().astype(int)],
                self.owed - extra,
            )
        start_ns, rate_hz = self._time_ns(self.given), self.rate_hz
        self.given += len(rows)
        self.window.append(((now_ns - self._time_ns(self.given)) / NS, self.lines, now_ns))
        if self.lines - self.window[0][1] >= WINDOW_S * self.rate_hz:
            self._measure()
        return start_ns, rate_hz, rows

    def _time_ns(self, index: int) -> int:
        return (self.origin_ns or 0) + round(index * (NS / self.rate_hz))

    def _measure(self) -> None:
        (late_s, lines, now_ns), self.window = min(self.window), []
        if self.prompt and now_ns > self.prompt[1]:
            self.rates_hz.append((lines - self.prompt[0]) * NS / (now_ns - self.prompt[1]))
        self.prompt = lines, now_ns
        if len(self.rates_hz) < WINDOWS:
            return
        measured_hz = statistics.median(self.rates_hz)
        if abs(measured_hz / self.stated_hz - 1) > WILDEST:
            measured_hz = self.rate_hz
        errors = [hz / self.rate_hz - 1 for hz in self.rates_hz]
        agreeing = max(sum(error > NEW_RATE for error in errors), sum(error < -NEW_RATE for error in errors))
        if agreeing >= WINDOWS - 1 and measured_hz != self.rate_hz:
            self.origin_ns, self.given, self.rate_hz = self._time_ns(self.given), 0, float(f"{measured_hz:.5g}")
        slip = self.rate_hz / measured_hz - 1 + late_s / FOLLOW_S
        self.slip = min(max(slip, -MOST_SLIP), MOST_SLIP) if abs(late_s) > CLOSE_S else 0.0
