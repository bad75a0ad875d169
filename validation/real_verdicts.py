"""The verdicts on real records, beside what is known of each structure."""

from typing import NamedTuple

from shmd.simulate.trial import Trial, site
from validation.pages import DATA, in_parallel
from validation.real_records import BUILDINGS, load
from validation.runs import accused, strongest

AACHEN_M, BUFFALO_M = (0.0, 3.0, 5.5), (0.0, 1.22, 2.44, 3.66)


class Real(NamedTuple):
    file: str
    heights_m: tuple[float, ...]
    healthy_hz: float | None
    known: str


RECORDS = {
    "Imperial County 1979, east-west": Real(
        *BUILDINGS["Imperial County 1979"], "Columns of the ground storey failed, and 1.5 Hz became about 0.65 Hz."
    ),
    "Imperial County 1979, north-south": Real(
        "imperial-county-1979-ns-west",
        (0.0, 5.1, 25.5),
        2.2,
        "The same failed building began at about 2.2 Hz this way.",
    ),
    "Aachen frame, first run": Real("aachen-frame-1", AACHEN_M, 2.6, "This steel test frame had 2.60 Hz."),
    "Aachen frame, second run": Real("aachen-frame-2", AACHEN_M, 2.6, "It had fallen to 2.19 Hz."),
    "Aachen frame, second run as recorded": Real(
        "aachen-frame-2-as-recorded", AACHEN_M, 2.6, "The base's clock was late by 6.87 s."
    ),
    "Buffalo frame, 162s2": Real("buffalo-frame-162s2", BUFFALO_M, None, "A storey drifted by 2.22 %."),
    "Buffalo frame, 152s3": Real("buffalo-frame-152s3", BUFFALO_M, None, "A storey drifted by 4.23 %."),
    "Berkeley 2018": Real(*BUILDINGS["Berkeley 2018"], "No damage is known, and it has about 1.25 Hz."),
    **{
        title: Real(*building, "No damage is known, and it has 4.2 to 4.7 Hz.")
        for title, building in BUILDINGS.items()
        if title.startswith("San Bernardino")
    },
}


def _shown(value, scale=1.0):
    return "–" if value is None else f"{scale * value:.3g}"


def _row(title):
    file, heights_m, healthy_hz, known = RECORDS[title]
    samples, rate_hz = load(f"records/{file}")
    config = site(heights_m)
    trial = Trial.run(config, samples, rate_hz)
    told = (Trial.run(site(heights_m, healthy_hz), samples, rate_hz).tag or "no event") if healthy_hz else "–"
    summary, places = strongest(trial, "X"), dict(zip(config.channel_names, heights_m, strict=True))
    blamed = [f"at {places[name]:g} m" if name in places else name for name in accused(trial, places)]
    return [
        title,
        known,
        trial.tag or "no event",
        _shown(summary and summary.peak_drift_ratio, 100),
        _shown(summary and summary.frequency_before_hz),
        _shown(summary and summary.frequency_after_hz),
        ", ".join(blamed) or "none",
        told,
    ]


def real_records(page):
    titles = [title for title, real in RECORDS.items() if (DATA / "records" / f"{real.file}.csv").exists()]
    if not titles:
        print(f"No records in {DATA}, so the page has no section on them. Set SHMD_DATA to their folder.")
        return
    page.section(
        "Real records",
        """Each record is judged alone, from the sensors' heights and nothing else. The last column judges it again with
        the healthy frequency as `frequency_hz`, where that is known. The heights are approximate, and so are the
        drifts. The buildings were recorded by CSMIP and the USGS. The Aachen and Buffalo frames stood on shake tables,
        and Buffalo's drifts were measured with displacement gauges, from which its accelerations are derived. These
        records also took part in developing the assessment, so they are no blind test.""",
    )
    headings = ["Record", "What is known", "Tag", "Peak drift, %", "Before, Hz", "After, Hz", "Sensors accused"]
    page.table([*headings, "Tag with `frequency_hz`"], in_parallel(_row, titles))
