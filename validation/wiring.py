"""What `shmd commission` finds, and whom it accuses wrongly."""

from collections import Counter
from itertools import product

import numpy as np

from shmd.commissioning import commission
from shmd.formats.assembly.record import Record
from shmd.records import Spool, Trace
from shmd.simulate.miswiring import MISTAKES, miswired
from shmd.simulate.sensors import Recorder
from shmd.simulate.trial import site
from validation.pages import DATA, Page, in_parallel
from validation.real_records import load
from validation.real_verdicts import RECORDS
from validation.runs import KINDS

BUILDINGS = [name for name, kind in KINDS.items() if kind.extras]
SOUND_SEEDS, MISTAKEN_SEEDS = range(6), range(1)
GOOD_NOISE_M_S2 = 5e-5
COLUMNS = list(product((4, 2), (False, True)))  # sensors, and whether the earthquake is included


def checked(config, samples, rate_hz):
    spool = Spool()
    traces = [Trace(name, rate_hz, spool.keep(samples[:, c]), "m/s2", 0) for c, name in enumerate(config.channel_names)]
    return commission(Record(traces), config)[1].wiring


def installed(kind, seed, good):
    build, (slightest, _), _ = KINDS[kind]
    record, rng = build(seed, slightest / 4), np.random.default_rng(seed)
    recorder = Recorder.ordinary(rng, len(record.channels))
    recorder = Recorder(GOOD_NOISE_M_S2, 0.0, recorder.sensors) if good else recorder
    return record.through(recorder, seed), recorder.noise_m_s2 * rng.standard_normal(len(record.acceleration))


def _sound(run):
    record, results = installed(*run)[0], []
    for sensors, shaken in COLUMNS:
        config = record.config(sensors, frequency=False)
        samples = record.samples(config)[: record.shaking[1] if shaken else record.shaking[0]]
        wiring = checked(config, samples, record.rate_hz)
        results.append(wiring.outcome)
        if wiring.findings:
            print(run, sensors, shaken, [(f.code, f.channels, f.values) for f in wiring.findings])
    return results


def _mistaken(run):
    (record, noise), results = installed(*run, True), []
    for (sensors, shaken), mistake in product(COLUMNS, MISTAKES):
        config = record.config(sensors, frequency=False)
        samples, names = record.samples(config), [sensor.channel for sensor in config.axes[0].sensors]
        columns = [config.column_of(name) for name in names]
        samples[:, columns] = miswired(samples[:, columns], mistake, noise)
        wiring = checked(config, samples[: record.shaking[1] if shaken else record.shaking[0]], record.rate_hz)
        named = any(f.code in MISTAKES[mistake].codes and names[-1] in f.channels for f in wiring.findings)
        results.append((mistake, sensors, shaken, "named" if named else "passed" if wiring.ready else "stopped"))
    return results


def _real(title):
    samples, rate_hz = load(f"records/{RECORDS[title].file}")
    wiring = checked(site(RECORDS[title].heights_m), samples, rate_hz)
    return [
        title,
        wiring.outcome,
        ", ".join(f"`{f.code}` ({', '.join(f.channels)})" for f in wiring.findings) or "none",
    ]


def main():
    page = Page("wiring", "How well the wiring is checked", "make validate ONLY=wiring")
    headings = [f"{n} sensors, {'with an earthquake' if shaken else 'calm only'}" for n, shaken in COLUMNS]
    page.section(
        "Installations with no mistake",
        f"""{len(BUILDINGS)} kinds of simulated building are drawn {len(SOUND_SEEDS)} times each. The calm lasts for
        450 cycles of the first mode, and the earthquake does no damage. Every sensor is off by up to 3 % in gain and
        5 ms in time. Good sensors have {GOOD_NOISE_M_S2:g} m/s² of noise. Ordinary ones have 0.0001 to 0.01 m/s² and
        12 to 24 bits, so many of them cannot see the calm at all. Each cell counts the runs that were ready, those that
        were not ready for want of evidence, and those in which a sound sensor was accused.""",
    )
    rows = []
    for good in (True, False):
        results = in_parallel(_sound, list(product(BUILDINGS, SOUND_SEEDS, [good])))
        counts = [Counter(column) for column in zip(*results, strict=True)]
        rows.append(
            ["Good" if good else "Ordinary", *(f"{c['ready']} / {c['unproven']} / {c['faulty']}" for c in counts)]
        )
    page.table(["Sensors", *headings], rows)
    page.section(
        "Mistakes at the top sensor",
        """One building of each kind has good sensors, and one mistake at a time. Each cell counts the runs in which the
        mistake was named, those that were not ready for another reason, and those that passed as ready. A run that
        passes lists what it has not checked. With only a base and a roof sensor, the calm has little to compare.""",
    )
    counts = Counter(row for rows in in_parallel(_mistaken, list(product(BUILDINGS, MISTAKEN_SEEDS))) for row in rows)
    results = ("named", "stopped", "passed")
    rows = [[m, *(" / ".join(str(counts[m, *column, r]) for r in results) for column in COLUMNS)] for m in MISTAKES]
    page.table(["Mistake", *headings], rows)
    if titles := [title for title, real in RECORDS.items() if (DATA / "records" / f"{real.file}.csv").exists()]:
        page.section(
            "Real records",
            """These are earthquakes and shake-table tests, with little or no calm. The only known fault is the clock
            of the Aachen frame's base as recorded. No real calm record from several floors was at hand, so the checks
            in calm have been tried on simulations alone.""",
        )
        page.table(["Record", "Outcome", "Faults"], in_parallel(_real, titles))
    page.save()
