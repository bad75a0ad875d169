"""The tape of recent samples, and what an event's record costs the sample loop."""

import pickle

import numpy as np

from shmd import Block, Pipeline, load_config
from shmd.watch.tape import Tape
from tests.rig import earthquake


def test_a_stretch_stays_as_it_was_while_the_tape_moves_on_and_is_pickled():
    rng, rows = np.random.default_rng(0), np.arange(60_000.0).reshape(-1, 2)
    tape, stop, first, handed_out = Tape(), -50, -50, []
    while stop < 29_000:
        count = int(rng.integers(0, 400))
        tape.append(stop, rows[50 + stop :][:count])
        stop += count
        if rng.random() < 0.5:
            tape.forget_before(first := max(first, stop - int(rng.integers(0, 900))))
        if rng.random() < 0.1:
            tape = pickle.loads(pickle.dumps(tape))
        start, end = sorted(rng.integers(stop - 1000, stop + 50, 2).tolist())
        handed_out.append((max(start, first), max(min(end, stop), first), *tape.between(start, end)))
    for start, end, found_start, found in handed_out:
        assert found_start == start
        np.testing.assert_array_equal(found, rows[50 + start : 50 + end])


def test_dropped_rows_and_unused_room_take_no_memory():
    tape = Tape(room=10**6)
    for row in range(0, 100_000, 10):
        tape.append(row, np.ones((10, 4)))
        tape.forget_before(row - 1000)
        assert tape.stop - tape.origin < 3000
    assert len(pickle.dumps(tape)) < 40_000


def test_looks_checkpoints_and_the_verdict_share_one_copy_of_the_record(rig):
    pipeline, samples, records = Pipeline(load_config(rig.path), deferred=True), earthquake().acceleration, []
    for row in range(0, len(samples), 100):
        pipeline.push(Block(("c0", "c1"), row * 10**7, 100.0, samples[row : row + 100]))
        records += pipeline.saved()[1].values()
        while task := pipeline.next_task():
            records += [task.record.waveforms, *(data.waveforms for data in pipeline.accept(task.run()).judged)]
    assert len(records) > 30 and len(records[-1].samples) > 3000
    assert all(np.shares_memory(record.samples, records[-1].samples) for record in records)
