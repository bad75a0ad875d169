"""Finds the WIN packets that were lost, from the one-byte number that each sender counts up."""

import time

NUMBERS = 256
LONGEST_LOSS = 64  # packets; a longer run is more likely a restart, and senders keep only their latest
LATE_PACKETS = 16  # a number up to this far back is a packet out of order, and not a new count
MOST_PER_S = 128  # requests to all senders together, so that a bad link is not made worse
MOST_SENDERS = 100  # bounds the memory, since each restart of a sender brings a new port


class LostPackets:
    def __init__(self) -> None:
        self.latest: dict[tuple[str, int], int] = {}
        self.allowance, self.counted_at = float(MOST_PER_S), time.monotonic()

    def before(self, sender: tuple[str, int], number: int) -> list[int]:
        """The numbers to ask for. A packet that is sent again has a new number, so its loss is noticed too."""
        last = self.latest.pop(sender, number)
        late = (last - number) % NUMBERS <= LATE_PACKETS
        self.latest[sender] = last if late else number
        if len(self.latest) > MOST_SENDERS:
            del self.latest[next(iter(self.latest))]
        lost = (number - last - 1) % NUMBERS
        if lost > LONGEST_LOSS:
            return []
        now = time.monotonic()
        self.allowance = min(self.allowance + (now - self.counted_at) * MOST_PER_S, MOST_PER_S)
        asked = min(lost, int(self.allowance))
        self.allowance, self.counted_at = self.allowance - asked, now
        return [(last + 1 + step) % NUMBERS for step in range(asked)]
