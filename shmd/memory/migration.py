"""Reads the memory that earlier releases stored."""

from typing import Any

# Version 1 gave an alarm no code. Its key and severity tell which it would have had.
_CODES = {
    "frequency_drop": {"info": "frequency.dip", "warning": "frequency.loss", "critical": "frequency.red"},
    "drift": {"warning": "drift.yellow", "critical": "drift.red"},
    "storey": {"warning": "storey.weakened"},
    "acceleration": {"info": "acceleration.notable", "warning": "acceleration.high"},
    "test": {"info": "test.info", "warning": "test.warning", "critical": "test.critical"},
}


def from_version_1(old: dict[str, Any]) -> dict[str, Any]:
    ledger, placards, last_hz = old.get("ledger", {}), old.get("placards", {}), old.get("last_hz", {})
    active = {
        key: {**alarm, "code": _CODES.get(key.partition(":")[0], {}).get(alarm["severity"])}
        for key, alarm in ledger.get("active", {}).items()
    }
    baselines = old.get("baselines", {})
    axes = [{"name": name, "baseline": baseline, "last_hz": last_hz.get(name)} for name, baseline in baselines.items()]
    unjudged = []
    if event := old.get("open_event"):
        unjudged.append({**event, "before_hz": [axis["before_hz"] for axis in event["axes"]]})
    return {
        "ledger": {**ledger, "active": active},
        "placards": {"latest": placards.get("latest"), "earlier": list(filter(None, [placards.get("earlier")]))},
        "coverage": old.get("coverage", {}),
        "axes": axes,
        "unjudged": unjudged,
    }
