"""The catalogues agree with each other and with the policy."""

import re
from collections import Counter
from string import Formatter

import pytest

from shmd.messages import Finding
from shmd.policy import POLICY
from shmd.wording import Voice, english, japanese

JAPANESE = re.compile("[ぁ-ヿ一-鿿]")
TOPICS = list(zip(english.TOPICS, japanese.TOPICS, strict=True))
each_topic = pytest.mark.parametrize(("en", "ja"), TOPICS, ids=[en.__name__.rpartition(".")[2] for en, _ in TOPICS])


def fields(text):
    return frozenset((name, spec) for _, name, spec, _ in Formatter().parse(text) if name is not None)


def shape(template):
    """The values that it needs, and those of each optional part, with their formats."""
    parts = re.split(r"\[\[|\]\]", template)
    return fields("".join(parts[::2])), {fields(part) for part in parts[1::2]}


def prose(template):
    return "".join(text for text, *_ in Formatter().parse(template))


@each_topic
def test_every_key_has_both_languages_with_the_same_values(en, ja):
    assert en.CATALOGUE.keys() == ja.CATALOGUE.keys()
    assert [key for key, text in en.CATALOGUE.items() if shape(text) != shape(ja.CATALOGUE[key])] == []


@each_topic
def test_japanese_templates_are_japanese(en, ja):
    for key, template in ja.CATALOGUE.items():
        # Units, symbols and the names of settings and commands are the same in both languages.
        if re.search(r"[A-Za-z]{4,}", prose(en.CATALOGUE[key])) and prose(template).strip("：（）、。 "):
            assert JAPANESE.search(template), key
        assert not re.search(r"\b(the|is|of|and|was|has|not)\b", prose(template)), key


def test_the_terms_agree():
    assert {name: terms.keys() for name, terms in english.TERMS.items()} == {
        name: terms.keys() for name, terms in japanese.TERMS.items()
    }
    for name, terms in english.TERMS.items():
        for value, word in terms.items():
            assert bool(word) == bool(JAPANESE.search(japanese.TERMS[name][value])), (name, value)


def test_no_key_is_in_two_topics():
    counts = Counter(key for topic in english.TOPICS for key in topic.CATALOGUE)
    assert [key for key, count in counts.items() if count > 1] == []


def test_every_code_has_a_template():
    assert POLICY.keys() - english.CATALOGUE.keys() == set()


@pytest.mark.parametrize(
    ("ratio", "written"),
    [
        (0.005, "1/200（0.5 %）"),
        (-1 / 75, "1/75（1.3 %）"),
        (0.0266, "1/38（2.7 %）"),
        (0.00031, "1/3230（0.031 %）"),
        (0.0, "0 %"),
    ],
)
def test_a_drift_is_also_a_fraction_in_japanese(ratio, written):
    assert f" {written}傾き" in Voice("ja").say("sensor.tilt", channel="RF", tilt_rad=ratio)
    assert "1/" not in Voice("en").say("sensor.tilt", channel="RF", tilt_rad=ratio)


def test_a_finding_leaves_out_what_is_unknown():
    finding = Finding(code="drift.yellow", tag="yellow", axis="X", values={"likely": 0.008, "limit": 0.005})
    brief = "X 方向：最大層間変形角は約 1/125（0.8 %）で、黄の判定基準 1/200（0.5 %）を超えました。"
    assert Voice("ja").word(finding).text == brief
    full = finding.model_copy(
        update={"channels": ["1F", "RF"], "values": finding.values | {"low": 0.004, "high": 0.01}}
    )
    text = Voice("ja").word(full).text
    assert "1F～RF 間の最大層間変形角" in text and text.endswith("推定範囲は 1/250（0.4 %）～1/100（1 %）です。")


def test_a_mean_drift_is_called_so_where_it_stands_beside_a_tag():
    """The limits are for the worst storey, so a bare 0.39 % beside a yellow tag reads as a contradiction."""
    values = {"axis": "X", "before": "1.6", "after": "1.3", "drift": "0.39", "ground": "2.2"}
    assert "mean drift 0.39 %" in Voice("en").say("dashboard.page.history.axis", **values)
    assert "平均層間変形角 0.39 %" in Voice("ja").say("dashboard.page.history.axis", **values)
    assert Voice("ja").say("terminal.heading.drift") == "平均層間変形角 %"
