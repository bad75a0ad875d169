"""The catalogue in Japanese, by topic."""

from shmd.wording.japanese import common, dashboard, files, findings, library, notices, report, terminal, wiring

TOPICS = (common, findings, wiring, notices, terminal, dashboard, report, library, files)
CATALOGUE = {key: template for topic in TOPICS for key, template in topic.CATALOGUE.items()}
TERMS = findings.TERMS
