"""The checks of single samples over a whole record, kept so that its channels can be taken one at a time."""

from collections import defaultdict

import numpy as np

from shmd.arrays import Floats, Ints
from shmd.config import Config
from shmd.measure.conditions import TAIL_S, Channel, centre, examine, is_known
from shmd.records import Waveforms
from shmd.signals import health

PIECE_SAMPLES = 2**17  # of all channels together: 1 MB, of which the checks make a few copies


class Screening:
    """It holds the flags and only those pieces that were mended, since a wide record is too large to copy."""

    def __init__(self, config: Config, waves: Waveforms) -> None:
        self.waves, (rows, width) = waves, waves.samples.shape
        self.flags = np.empty((width, rows), np.uint8)
        self.mended: defaultdict[int, list[tuple[slice, Floats]]] = defaultdict(list)
        screen = health.Screen(waves.rate_hz, [config.channel(name).full_scale_m_s2 for name in waves.channels])
        size, done = max(PIECE_SAMPLES // width, 1), 0
        for start in range(0, rows, size):
            done = self._keep(screen.push(waves.samples[start : start + size]), done)
        self._keep(screen.flush(), done)

    def _keep(self, piece: health.Screened, start: int) -> int:
        rows = slice(start, start + len(piece.flags))
        self.flags[:, rows] = piece.flags.T
        if (changed := (piece.mended != piece.raw) & is_known(piece.flags)).any():
            for column in np.flatnonzero(changed.any(axis=0)).tolist():
                self.mended[column].append((rows, piece.mended[:, column].copy()))
        return rows.stop

    def channel(self, name: str, column: int, onset: int) -> Channel:
        """A new one each time, since two axes may share a sensor and correct it differently."""
        raw, flags = self.waves.samples[:, column], self.flags[column].copy()
        mended = raw.astype(float)
        for rows, values in self.mended[column]:
            mended[rows] = values
        centred = centre(mended, flags)
        if (flags[onset:] == health.JUMP).any():
            _undo_false_jumps(raw - mended, centred, flags, self.waves.rate_hz, onset)
        return examine(name, centred, flags, self.waves.rate_hz, onset)


def _undo_false_jumps(removed: Floats, centred: Floats, flags: Ints, rate_hz: float, onset: int) -> None:
    """A sharp turn in the shaking can look like a jump. The offset afterwards shows whether it was one."""
    jumps = onset + np.flatnonzero(flags[onset:] == health.JUMP)
    if not jumps[0] or not np.isin(flags[jumps[0] - 1 :], (health.OK, health.JUMP)).all():
        return
    removed = removed[jumps[0] :] - removed[jumps[0] - 1]
    tail = max(min(round(TAIL_S * rate_hz), (len(flags) - onset) // 4), 1)
    left = centred[-tail:].mean() - centred[: jumps[0]].mean()
    if abs(left + removed[-1]) < abs(left):
        centred[jumps[0] :] += removed
        flags[jumps] = health.OK
