"""The outbox writes estimates without making messages of them, and the inbox holds back a quick source."""

import threading

import numpy as np

from shmd import Block, Pipeline, load_config
from shmd.records import Position
from shmd.sinks.outbox import Outbox
from shmd.sources.running import WAITING_BLOCKS, Inbox
from tests.rig import AXES, START_NS, earthquake, eventually


def test_what_is_published_is_byte_for_byte_what_the_library_gives(rig):
    rig.configure(axes=AXES + AXES.replace('"X"', '"東西"') + "tracker = { modes = 2 }\n")
    config, samples, kinds = load_config(rig.path), earthquake().acceleration, set()
    pipeline, outbox, plain = Pipeline(config), Outbox(config), Outbox(config)
    plain.run = outbox.run
    with outbox.publishing():
        for row in range(0, len(samples), 330):
            output = pipeline.advance(Block(("c0", "c1"), START_NS + row * 10**7 + 1700, 100.0, samples[row:][:330]))
            output.estimates["damping_std"][::50] = np.inf
            messages = [plain.stamp(message) for message in output.messages()]
            assert outbox.number(output) == [(m.topic.encode(), m.model_dump_json().encode()) for m in messages]
            assert output.notices == [m for m in messages if m.type in ("alarm", "event")]
            kinds |= {message.type for message in messages}
    assert kinds == {"estimate", "alarm", "event"}
    assert outbox.latest() == [message for message in messages if message.type == "estimate"][-3:]


def test_a_full_inbox_holds_its_source_back_and_loses_nothing():
    inbox, items = Inbox(), [Position("a", "b", str(number)) for number in range(2 * WAITING_BLOCKS)]
    (source := threading.Thread(target=lambda: [inbox.put(item) for item in items], daemon=True)).start()
    eventually(lambda: inbox.items.qsize() >= WAITING_BLOCKS, 30)
    assert inbox.items.qsize() == WAITING_BLOCKS and source.is_alive()
    assert [inbox.take(30) for _ in items] == items and inbox.take(0) is None
