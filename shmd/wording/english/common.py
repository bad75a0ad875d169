"""Words that every page and message shares, in English."""

CATALOGUE: dict[str, str] = {
    "tag.green": "Green tag",
    "tag.unknown": "No verdict",
    "tag.yellow": "Yellow tag",
    "tag.red": "Red tag",
    "meaning.green": "No limit was passed",
    "meaning.unknown": "The data do not allow a verdict",
    "meaning.yellow": "Damage is possible",
    "meaning.red": "Serious damage is likely",
    "advice.green": "This does not show that the building is safe: look for visible damage as usual.",
    "advice.unknown": "Do not read this as good news. Decide by inspection.",
    "advice.yellow": "Limit entry, and have a structural engineer inspect the building.",
    "advice.red": "Keep people out until a structural engineer has inspected the building.",
    "intensity": "JMA intensity {value:intensity} ({value:.1f})",
}
