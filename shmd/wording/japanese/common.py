"""Words that every page and message shares, in Japanese."""

CATALOGUE: dict[str, str] = {
    "tag.green": "判定：緑",
    "tag.unknown": "判定不能",
    "tag.yellow": "判定：黄",
    "tag.red": "判定：赤",
    "meaning.green": "判定基準の超過はありません",
    "meaning.unknown": "データからは判定できません",
    "meaning.yellow": "損傷のおそれがあります",
    "meaning.red": "大きな損傷の可能性が高い状態です",
    "advice.green": "安全を保証するものではありません。通常どおり目視で被害の有無を確認してください。",
    "advice.unknown": "安全という意味ではありません。現地の点検で判断してください。",
    "advice.yellow": "立入りを制限し、構造技術者の点検を受けてください。",
    "advice.red": "構造技術者の点検が済むまで、建物に立ち入らないでください。",
    "intensity": "震度{value:intensity}相当（計測震度 {value:.1f}）",
}
