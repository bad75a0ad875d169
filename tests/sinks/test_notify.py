"""What is told, to whom and when, and what happens when a receiver fails."""

import hashlib
import re
import sqlite3
import tomllib
from contextlib import closing
from pathlib import Path

import pytest

from shmd.config import Config, load_config
from shmd.daemon.notifying import NoticeDesk
from shmd.daemon.reloading import reload
from shmd.daemon.snapshot import snapshot
from shmd.errors import InputError
from shmd.memory.site import Unjudged
from shmd.sinks.notify import check_targets
from tests.notifying import Receiver, Station, soon
from tests.rig import earthquake


@pytest.fixture
def hook():
    with Receiver() as receiver:
        yield receiver


@pytest.fixture
def station(tmp_path):
    yield (made := Station(tmp_path))
    made.stop()


def told(hook, more=""):
    return f'[[notify]]\nwebhook = "{hook.url}"\nevents = true\n{more}\n'


def test_a_verdict_is_told_once_if_felt_or_not_green_and_again_if_its_tag_changes(station, hook):
    station.start(told(hook, "gather_s = 0"))
    station.judge(1, "unknown", state="open")
    station.judge(1, "green")
    station.judge(1, "green", peak=0.4, revision=2)
    station.judge(2, "green", peak=0.02)
    station.judge(3, "green", peak=0.02)
    station.judge(3, "green", peak=0.2, revision=2)
    station.judge(4, "yellow", peak=0.02)
    station.settle()
    station.start(told(hook, "gather_s = 0"))
    station.judge(4, "yellow", peak=0.02, revision=2)
    station.judge(4, "green", peak=0.02, revision=3)
    station.settle()
    assert hook.verdicts == [("e1", "green"), ("e3", "green"), ("e4", "yellow"), ("e4", "green")]
    assert hook.messages[-1]["former_tag"] == "yellow" and "(changed)" in hook.messages[-1]["text"]


def test_the_text_has_all_that_a_manager_needs(station, hook):
    station.start(told(hook), 'name = "Main"\ntimezone = "Asia/Tokyo"\nadvice.red = "Use the east stairs."')
    station.judge(0, "red", peak=6.0, reviewed=True)
    station.settle()
    assert hook.messages[0]["text"].splitlines() == [
        "Main: Red tag for the earthquake of 2024-01-01 16:10:00 JST",
        "What to do: Use the east stairs.",
        "This is not a new earthquake. It happened at 2024-01-01 16:10:00 JST, and its data came late.",
        "This earthquake: Serious damage is likely.",
        "JMA intensity 5 lower (4.7)",
        "Peak acceleration: 600 gal in the building, 200 gal at its base",
        "- the reason",
    ]


@pytest.mark.parametrize(
    ("language", "red", "keep_out", "as_usual"),
    [("en", "Red tag", "Keep people out", "as usual"), ("ja", "赤", "立ち入らない", "通常どおり")],
)
@pytest.mark.parametrize("inspected", [False, True])
def test_a_green_aftershock_says_first_that_red_stands(station, hook, inspected, language, red, keep_out, as_usual):
    station.start(told(hook), f'name = "Main"\nlanguage = "{language}"')
    station.inspect("red") if inspected else station.judge(1, "red")
    station.judge(2, "green")
    station.settle()
    first, aftershock = hook.messages
    assert keep_out in first["text"] and ("cracks" in first["text"]) == inspected
    assert (aftershock["tag"], aftershock["placard"]["tag"]) == ("green", "red")
    text = aftershock["text"]
    assert red in text.splitlines()[0] and keep_out in text and as_usual not in text


def test_a_tremor_under_way_does_not_turn_a_green_verdict_into_none(station, hook):
    station.start(told(hook))
    with station.monitor.lock:
        station.judge(1, "green")
        station.judge(2, "unknown", state="open")
        station.monitor.pipeline.memory.unjudged.append(Unjudged(id="e2", start_ns=0, rate_hz=100, before_hz=[None]))
    station.settle()
    assert hook.messages[0]["text"].startswith("Main: Green tag")


def test_aftershocks_are_gathered_across_a_restart_but_nothing_worse_waits(station, hook):
    station.start(told(hook))
    for number in range(1, 9):
        station.judge(number, "green")
    station.settle()
    assert [name for name, _ in hook.verdicts] == ["e1", "e2", "e3"]
    station.start(told(hook))
    station.judge(9, "green", peak=1.0)
    station.settle()
    station.judge(10, "yellow")
    station.judge(11, "green")
    station.judge(12, "green")
    station.settle()
    assert hook.verdicts[3:] == [("e9", "green"), ("e10", "yellow")]
    assert hook.messages[3]["gathered"] == ["e4", "e5", "e6", "e7", "e8"] and "singly: 5." in hook.messages[3]["text"]
    path = station.folder / "site.toml"
    path.write_text(path.read_text() + "gather_s = 0.001\n")
    reload(station.monitor, path)
    last = soon(lambda: hook.messages[5:])[0]
    assert (last["id"], last["gathered"], last["placard"]["tag"]) == ("e12", ["e11"], "yellow")


def test_alarms_and_verdicts_keep_their_order_through_an_outage_and_a_restart(station, hook):
    hook.answer = lambda body: 503
    station.start(told(hook))
    station.alarm("first")
    station.judge(1, "yellow")
    station.judge(1, "red", revision=2)
    station.alarm("last")
    station.stop()
    hook.answer = lambda body: 200
    station.start(told(hook)).settle()
    assert [m.get("by") or m["tag"] for m in hook.messages] == ["first", "yellow", "red", "last"]


def test_a_verdict_is_told_while_the_store_cannot_be_written(station, hook):
    station.start(told(hook))
    station.monitor.store.database.connection.execute("PRAGMA query_only = ON")
    station.judge(1, "red")
    station.judge(1, "red", revision=2)
    station.settle()
    assert station.monitor.store.trouble and hook.verdicts == [("e1", "red")]


@pytest.mark.parametrize("version", [1, 2])
def test_a_released_target_keeps_its_place_and_gets_only_its_alarms(station, hook, version):
    station.start("")
    station.alarm("delivered")
    station.alarm("waiting")
    station.stop()
    with closing(sqlite3.connect(station.folder / "store/shmd.sqlite")) as old:
        key = hashlib.sha256(repr(hook.url).encode()).hexdigest()[:16]
        old.executescript(
            f"DROP TABLE bulletins; DROP TABLE progress; PRAGMA user_version = {version}; INSERT INTO deliveries VALUES ('{key}', 1);"
        )
    station.start(f'[[notify]]\nwebhook = "{hook.url}"')
    station.judge(1, "red")
    station.settle()
    (message,) = hook.messages
    assert message.pop("text") and message == snapshot(station.monitor, 1).missed[0].model_dump(mode="json")


def test_a_refusal_is_set_aside_with_one_alarm_and_no_loop(station, hook, capsys):
    hook.answer = lambda body: 200 if b'"type":"event"' in body else 400
    station.start(told(hook))
    station.alarm()
    station.judge(1, "green")
    station.settle()
    (refusal,) = station.alarms("delivery.refused")
    assert hook.verdicts == [("e1", "green")] and "400" in refusal.message
    with station.monitor.lock, station.monitor.acting() as book:
        book.acknowledge(refusal.id, "me", None)
    station.settle()
    assert [alarm.state for alarm in station.alarms("delivery.refused")] == ["raised", "acknowledged"]
    assert "SECRET" not in refusal.model_dump_json() + "".join(capsys.readouterr())


@pytest.mark.parametrize("status", [302, 401, 429, None])
def test_what_may_pass_is_tried_again_and_a_trickle_is_cut_off(station, hook, status):
    answers = iter([status])
    hook.answer = lambda body: next(answers, 200)
    station.start(told(hook, "timeout_s = 1" if status is None else ""))
    station.judge(1, "red")
    station.settle()
    assert set(hook.verdicts) == {("e1", "red")} and not station.alarms("delivery.refused")
    assert status or soon(lambda: hook.hung_up)


def test_a_program_may_refuse_and_a_hanging_one_ends_with_its_children(station, tmp_path):
    hanging = f'["sh", "-c", "sleep 600 & echo $! >> {tmp_path}/pids; wait"]\ntimeout_s = 0.3'
    station.start(f'[[notify]]\ncommand = ["sh", "-c", "exit 65"]\n[[notify]]\ncommand = {hanging}')
    station.alarm()
    assert "status 65" in soon(lambda: station.alarms("delivery.refused"))[0].message
    assert "too long" in soon(lambda: station.alarms("delivery.failing"))[0].message
    state = Path(f"/proc/{(tmp_path / 'pids').read_text().split()[0]}/stat")
    assert not state.exists() or ") Z" in state.read_text()


def test_pings_stop_when_nobody_can_be_told(station, hook):
    hook.answer = lambda body: 404
    station.start(told(hook))
    station.beat()
    assert NoticeDesk(station.monitor).standing().working
    station.alarm()
    station.settle()
    assert not NoticeDesk(station.monitor).standing().working


def test_the_daemon_tells_a_real_earthquake_and_pings_only_while_it_is_fed(rig, hook):
    with Receiver() as dead_man:
        rig.configure(told(hook, "alarms = false") + f'[[notify]]\nping = "{dead_man.url}"\nevery_s = 0.1\n')
        rig.start()
        rig.wait(type="heartbeat", since=len(rig.drain()))
        assert not dead_man.taken
        rig.play(earthquake().acceleration)
        closed = rig.wait(type="event", state="closed")
        assert (
            soon(lambda: hook.verdicts) == [(closed["id"], "yellow")]
            and closed["reasons"][0] in hook.messages[0]["text"]
        )
        soon(lambda: dead_man.taken)
        rig.wait(lambda m: m["type"] == "heartbeat" and m["feed"]["state"] == "silent", since=len(rig.drain()))
        rig.wait(type="heartbeat", since=len(rig.drain()))
        pings = len(dead_man.taken)
        rig.wait(type="heartbeat", since=len(rig.drain()))
        assert len(dead_man.taken) == pings


@pytest.mark.parametrize(
    ("table", "complaint"),
    [
        ('webhook = "htps://127.0.0.1/SECRET"', "begins with http"),
        ('webhook = "http://me:SECRET/"', "begins with http"),
        ('command = "send --token SECRET"', "valid list"),
        ('webhook = "http://127.0.0.1/"\nheaders = "Bearer SECRET"', "table of headers"),
        ('webhook = "http://127.0.0.1/"\nheaders.A = "SECRET\\r\\nB: c"', "one line"),
        ('ping = "http://127.0.0.1/SECRET"\nevents = true', "no meaning for ping"),
        ('mqtt = { host = "broker.invalid", topic = "a", username = "me", password_file = "two" }', "unencrypted"),
        ('mqtt = { host = "localhost", topic = "a/#" }', "cannot hold"),
        ('webhook_file = "absent"', "cannot read .*absent"),
        ('webhook_file = "bare"', "bare holds is not an address"),
        ('webhook = "http://127.0.0.1/"\nheader_files.A = "two"', "on one line"),
        ('webhook = "http://127.0.0.1/"\nca_file = "bare"', "PEM"),
        ('command = ["no-such-program", "SECRET"]', "no program"),
    ],
)
def test_a_mistake_is_named_and_its_secret_is_not(tmp_path, table, complaint):
    (tmp_path / "two").write_text("SECRET\nB: c")
    (tmp_path / "bare").write_text("SECRET")
    (tmp_path / "site.toml").write_text(f'[site]\nname = "a"\n[[notify]]\n{table}')
    with pytest.raises(InputError, match=complaint) as caught:
        check_targets(load_config(tmp_path / "site.toml"))
    assert "SECRET" not in str(caught.value).replace(str(tmp_path), "")


def test_the_guides_examples_are_valid():
    examples = re.findall(r"```toml\n(.*?)```", (Path(__file__).parents[2] / "docs/notifications.md").read_text(), re.S)
    config = Config.model_validate(tomllib.loads('[site]\nname = "a"\n' + "".join(examples)))
    assert len(config.notify) == "".join(examples).count("[[notify]]") > 5
