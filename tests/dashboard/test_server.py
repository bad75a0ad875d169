"""The dashboard's server, over real HTTP, against a real daemon."""

import contextlib
import http.client
import json
import shutil
import signal
import ssl
import subprocess
import threading
import time
from datetime import UTC, datetime, timedelta
from urllib.parse import urlencode

import numpy as np
import pytest
import zmq

from shmd.config.dashboard import User
from shmd.dashboard.logins import Logins, hash_password
from shmd.dashboard.rewording import alarm_text, finding_text
from shmd.memory.site import Placards
from shmd.messages import Alarm, AxisSummary, Drift, Event, FeedHealth, Heartbeat, Placard, SensorPeaks
from shmd.policy import found
from shmd.simulate.scenario import Scenario
from shmd.simulate.trial import Trial
from shmd.wire.sockets import make_keys
from shmd.wording import Voice
from tests.browsing import Server
from tests.rig import earthquake, eventually, shmd

OWN = {"X-Shmd-Page": "1"}
PASSWORD = "合言葉 is long enough"


@pytest.fixture
def server(tmp_path):
    yield (running := Server(tmp_path))
    running.close()


def call(server, path, body=None, headers=None, tls=None):
    connection = http.client.HTTPConnection("127.0.0.1", server.port, timeout=30)
    if tls:
        connection = http.client.HTTPSConnection("127.0.0.1", server.port, timeout=30, context=tls)
    connection.request(
        "POST" if body else "GET", path, json.dumps(body) if isinstance(body, dict) else body, headers or {}
    )
    response = connection.getresponse()
    response.text = response.read().decode()
    connection.close()
    return response


def site(server, headers=None, index=0):
    return json.loads(call(server, "/api/sites", headers=headers).text)["sites"][index]


def detail(server, query=""):
    return json.loads(call(server, f"/api/sites/{site(server)['key']}?{query}").text)


def facts_of(shown):
    return {fact["key"]: fact["lines"] for fact in shown["facts"]}


def log_in(server, name, password=PASSWORD, **options):
    form = {"Content-Type": "application/x-www-form-urlencoded"}
    return call(server, "/login", urlencode({"name": name, "password": password}), form, **options).getheader(
        "Set-Cookie"
    )


def raise_test_alarm(rig):
    with rig.client() as client:
        return {"op": "ack", "id": client.request("test_alarm")["alarm"]["id"], "by": "Manager"}


def test_only_its_own_page_can_acknowledge(rig, server):
    rig.start()
    server.start("-c", rig.path)
    body, path = raise_test_alarm(rig), f"/api/sites/{site(server)['key']}/ack"
    refused = [
        {},
        OWN | {"Origin": "http://other.example"},
        OWN | {"Origin": "null"},
        OWN | {"Sec-Fetch-Site": "same-site"},
    ]
    for headers in [*refused, OWN | {"Host": "other.example", "Origin": "http://other.example"}]:
        assert call(server, path, body, headers).status == 403
    for wrong in (
        body | {"by": " "},
        body | {"id": "none"},
        body | {"note": "x" * 3000},
        body | {"op": "reset_baseline"},
        "{",
    ):
        assert call(server, path, wrong, OWN).status == 400
    assert call(server, path).status == 405 and call(server, "/static/..%2Froutes.py").status == 404
    assert any(alarm.id == body["id"] for alarm in rig.snapshot().alarms)
    assert json.loads(call(server, path, body, OWN).text)["alarm"]["by"] == "Manager"
    server.process.send_signal(signal.SIGTERM)
    assert server.process.wait(30) == 0 and "Traceback" not in (server.folder / "dashboard.log").read_text()


def test_logins_and_curve(rig, server, tmp_path):
    (_, daemon_key), (_, our_key) = make_keys(tmp_path, "daemon"), make_keys(tmp_path, "office")
    rig.configure(publish=f"secret_key_file = 'daemon.key_secret'\nallowed_keys = ['{our_key}']")
    rig.start(heard=False)
    users = [shmd("password", name, input=PASSWORD + "\n") for name in ("manager", "lobby")]
    sites = f"[[sites]]\nendpoint = '{rig.endpoint}'\ncontrol_endpoint = '{rig.control}'\nserver_key = '{daemon_key}'\n"
    (settings := tmp_path / "dashboard.toml").write_text(
        f"secret_key_file = 'office.key_secret'\n{sites}{''.join(users)}may_acknowledge = false\n", "utf-16"
    )
    server.start("--settings", settings)
    assert call(server, "/api/sites").status == 401 and call(server, "/").getheader("Location") == "login"
    assert call(server, "/api/sites", headers={"Cookie": "shmd-login=99999999999.00"}).status == 401
    assert log_in(server, "manager", "wrong") is None and log_in(server, "nobody") is None
    manager, lobby = ({"Cookie": log_in(server, name).split(";")[0]} | OWN for name in ("manager", "lobby"))
    server.close()
    server.start("--settings", settings)
    eventually(lambda: site(server, lobby)["name"] == "本館")
    shmd("test-alarm", "-c", rig.path)
    alarm = eventually(lambda: next((a for a in site(server, manager)["alarms"] if a["id"].startswith("test")), None))
    path, body = f"/api/sites/{site(server, manager)['key']}/ack", {"op": "ack", "id": alarm["id"], "by": "Someone"}
    assert call(server, path, body, OWN).status == 401 and call(server, path, body, lobby).status == 403
    assert json.loads(call(server, path, body, manager).text)["alarm"]["by"] == "Someone (login manager)"
    path, body = path.replace("/ack", "/inspection"), {"op": "inspection", "tag": "red", "by": "Someone"}
    assert call(server, path, body, OWN).status == 401 and call(server, path, body, lobby).status == 403
    assert call(server, path, body, {"Cookie": manager["Cookie"]}).status == 403
    for wrong in ({"tag": "unknown"}, {"by": " "}, {"op": "reset_baseline"}):
        assert call(server, path, body | wrong, manager).status == 400
    assert site(server, manager)["level"] != "red"
    assert json.loads(call(server, path, body, manager).text)["alarm"]["by"] == "Someone (login manager)"
    eventually(lambda: site(server, lobby)["level"] == "red")


def test_a_token_lapses_with_time_and_with_its_password(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))
    before, after = (User(name="manager", password_hash=hash_password(word)) for word in ("one", "two"))
    logins = Logins([before])
    assert logins.user_of(logins.token(before)) == before
    assert logins.user_of(logins.token(before, 1000)) is None and Logins([after]).user_of(logins.token(before)) is None
    assert (tmp_path / "shmd" / "dashboard-1.key").stat().st_mode & 0o077 == 0


@pytest.mark.skipif(not shutil.which("openssl"), reason="needs openssl")
def test_https(server, tmp_path):
    request = "openssl req -x509 -newkey rsa:2048 -nodes -keyout key.pem -out chain.pem -subj /CN=here -addext subjectAltName=IP:127.0.0.1"
    subprocess.run(request.split(), cwd=tmp_path, check=True, capture_output=True)
    (settings := tmp_path / "dashboard.toml").write_text(
        "certificate_file = 'chain.pem'\nprivate_key_file = 'key.pem'\n"
        f"sites = [{{ endpoint = 'ipc://{tmp_path}/a', control_endpoint = 'ipc://{tmp_path}/b' }}]\n"
        + shmd("password", "manager", input=PASSWORD)
    )
    cookie = log_in(
        server.start("--settings", settings), "manager", tls=ssl.create_default_context(cafile=tmp_path / "chain.pem")
    )
    assert "Secure" in cookie and "HttpOnly" in cookie


def test_mistakes_are_named(tmp_path):
    assert "needs [[users]]" in shmd("dashboard", "--listen", "0.0.0.0:8050", code=1)
    assert "not an endpoint" in shmd("dashboard", "--endpoint", "5556", code=1)
    assert "at least 10" in shmd("password", "manager", input="short\n", code=1)
    (tmp_path / "d.toml").write_text("titel = 'x'")
    assert 'did you mean "title"' in shmd("dashboard", "--settings", tmp_path / "d.toml", code=1)


def test_a_tag_stands_through_acknowledgement_an_aftershock_and_restarts_until_a_reset(rig, server):
    rig.start().play(earthquake().acceleration)
    first = rig.wait(type="event", state="closed", tag="yellow")
    shmd("ack", "--all", "-c", rig.path)
    rig.play(earthquake(False).acceleration, start_ns=18 * 10**17 + 10**12)
    rig.wait(type="event", state="closed", tag="green")
    rig.kill()
    rig.start()
    server.start("-c", rig.path)
    eventually(lambda: site(server)["level"] == "yellow")
    events = json.loads(call(server, f"/api/sites/{site(server)['key']}/events/1").text)["events"]
    assert [event["id"] for event in events] == [first["id"]]
    facts = eventually(lambda: (shown := facts_of(detail(server))).get("latest") and shown)
    assert facts["why"][0] == first["reasons"][0] and "Green tag" in facts["latest"][0]
    assert "方向" in facts_of(detail(server, "language=ja"))["why"][0]
    shmd("reset-baseline", "-c", rig.path)
    eventually(lambda: site(server)["label"] == "No data")


@pytest.mark.parametrize(
    ("posts", "standing"),
    [
        ("a:red b:yellow c:green", "a"),
        ("a:yellow b:yellow c:unknown", "b"),
        ("a:unknown b:green", "b"),
        ("a:yellow b:red b:green", "a"),
    ],
)
def test_which_tag_stands(posts, standing):
    placards = Placards()
    for event, tag in (post.split(":") for post in posts.split()):
        placards.post(Placard(event=event, tag=tag))
    assert placards.standing().event == standing


def test_a_break_and_late_data_are_not_shown_as_well(rig, server):
    noise, now_ns = 2e-4 * np.random.default_rng(0).standard_normal((500, 2)), time.time_ns()
    rig.configure(extra="[feed]\nsilence_s = 600")
    rig.start().play(noise, start_ns=now_ns - 600 * 10**9)
    server.start("-c", rig.path)
    eventually(lambda: "minutes behind" in site(server)["headline"])
    rig.process.terminate()
    rig.process.wait()
    rig.start().play(noise, start_ns=now_ns + 300 * 10**9)
    eventually(lambda: site(server)["headline"] == "Monitoring was interrupted for 15 min")
    assert "Not watched from" in shmd("status", "-c", rig.path, code=3)


def test_heartbeats_that_have_queued_are_not_fresh(rig, server):
    with rig.context.socket(zmq.PUB) as daemon:
        daemon.bind(rig.endpoint)
        server.start("-c", rig.path)
        alarm = Alarm(
            site="x",
            time=datetime.now(UTC),
            t_s=0,
            id="1",
            kind="of a later release",
            severity="info",
            state="raised",
            message="",
        )

        def label_after(moment):
            feed = FeedHealth(state="flowing", age_s=0)
            beat = Heartbeat(site="Other", time=moment, t_s=0, feed=feed, channels={"c0": "ok"}, alarms=[alarm])
            daemon.send_multipart([b"heartbeat", beat.model_dump_json().encode()])
            return site(server)["label"]

        eventually(lambda: label_after(datetime.now(UTC)) == "Monitoring")
        assert site(server)["name"] == "本館 (Other)"
        eventually(lambda: label_after(datetime.now(UTC) - timedelta(minutes=5)) == "No contact")


def test_a_loss_in_calm_stands_when_its_alarm_is_acknowledged():
    calm = Scenario(frequency_hz=1.2, peak=0, before_s=400, wind_rms=1e-3).run()
    trial = Trial.of(calm, frequency_hz=1.6)
    trial.pipeline.book.acknowledge(trial.warnings("frequency_drop")[0].id, "Manager", None)
    assert (trial.pipeline.placard().event, trial.pipeline.placard().tag) == (None, "yellow")


@contextlib.contextmanager
def released_daemon(rig):
    """Speaks as the first release does: a red earthquake, and then more aftershocks than a snapshot holds."""
    start, stop = datetime(2026, 3, 1, tzinfo=UTC), threading.Event()
    sensors = [SensorPeaks(channel=f"c{i}", height_m=10 * i, acceleration_m_s2=1) for i in range(4)]
    drifts = [
        Drift(lower=f"c{i}", upper=f"c{i + 1}", ratio=ratio, yellow_limit=0.005, red_limit=0.01)
        for i, ratio in enumerate((0.02, 0.001, None))
    ]
    shared = {"site": "本館", "time": start, "t_s": 0, "state": "closed", "end": None}
    events = [
        Event(
            **shared,
            id=str(number),
            start=start + timedelta(hours=number),
            tag="green" if number else "red",
            reasons=[f"Reason {number}"],
            axes={"X": AxisSummary(sensors=sensors, drifts=[] if number else drifts)},
            jma_intensity={"v": 2.0 if number else 5.7},
            long_period_class=0 if number else 3,
        ).model_dump(mode="json", exclude={"findings", "revision"})
        for number in reversed(range(25))
    ]
    about = {"site": "本館", "run": "a", "sequence": 0, "alarm_serial": 0, "alarms": []}
    beat = about | {"type": "heartbeat", "t_s": 0, "feed": {"state": "flowing", "age_s": 0}, "channels": {"c0": "ok"}}
    beat["placard"] = {"event": "0", "tag": "red"}

    def serve():
        with rig.context.socket(zmq.PUB) as publisher, rig.context.socket(zmq.REP) as control:
            publisher.bind(rig.endpoint), control.bind(rig.control)
            while not stop.is_set():
                beat.update(time=datetime.now(UTC).isoformat(), sequence=beat["sequence"] + 1)
                publisher.send_multipart([b"heartbeat", json.dumps(beat).encode()])
                if control.poll(100):
                    page = events[control.recv_json().get("skip", 0) :][:20]
                    control.send_json(about | {"estimates": [], "events": page, "axes": {}, "heartbeat": beat})

    (thread := threading.Thread(target=serve)).start()
    try:
        yield
    finally:
        stop.set()
        thread.join()


def test_a_released_daemons_red_tag_is_explained_and_outlasts_a_crash_of_both(rig, server, tmp_path):
    def kept():
        return [path for path in tmp_path.glob("shmd/dashboard-tags/*.json") if "Reason 0" in path.read_text()]

    with released_daemon(rig):
        server.start("-c", rig.path)
        (path,) = eventually(kept)
        body = {"op": "inspection", "tag": "green", "by": "Manager"}
        assert "too old" in call(server, f"/api/sites/{site(server)['key']}/inspection", body, OWN).text
        server.close()
    shown = detail(server.start("-c", rig.path), "zone=Asia/Tokyo")
    assert (shown["label"], shown["tag_note"]) == ("Red tag, no contact", "Last known: Red tag") and shown["age_s"] > 0
    facts = facts_of(shown)
    assert (facts["since"], facts["why"]) == (["2026-03-01 09:00:00 JST"], ["Reason 0"])
    assert facts["intensity"] == ["v: JMA intensity 6 lower (5.7)", "Long-period ground motion class 3"]
    assert [span["tag"] for span in shown["elevation"]["axes"][0]["spans"]] == ["red", None, "unknown"]
    assert facts_of(detail(server, "zone=Nowhere&language=xx"))["since"] == ["2026-03-01 00:00:00 UTC"]
    server.close()
    path.write_bytes(path.read_bytes()[:100])
    assert site(server.start("-c", rig.path))["label"] == "No contact" and list(path.parent.glob("*.damaged-*"))


def test_a_state_folder_that_cannot_be_written_is_named_and_stops_nothing(rig, server, tmp_path):
    (tmp_path / "shmd").write_text("a file in the folder's place")
    with released_daemon(rig):
        server.start("-c", rig.path)
        eventually(lambda: (shown := detail(server))["unkept"] and shown["label"] == "Red tag")
        (tmp_path / "shmd").unlink()
        eventually(lambda: not detail(server)["unkept"])
    assert "XDG_STATE_HOME" in (tmp_path / "dashboard.log").read_text()


def test_an_alarm_is_worded_again_whole_or_left_as_it_was():
    english, japanese = Voice("en"), Voice("ja")
    finding = found("sensor.gain", "X", ["low", "top"], gain=2.0)
    about = {"site": "x", "time": datetime.now(UTC), "t_s": 0, "id": "1", "kind": "sensor", "severity": "warning"}

    def in_japanese(message, code=finding.code):
        alarm = Alarm(**about, state="raised", channel="top", code=code, values=finding.values, message=message)
        return alarm_text(alarm, japanese, english, ["low", "mid", "top"])

    said, wanted = english.word(finding).text, japanese.word(finding).text
    assert in_japanese(said) == wanted and "low" in wanted
    doubted = english.say("not_borne_out", message=said, tag="green")
    assert in_japanese(doubted) == japanese.say("not_borne_out", message=wanted, tag="green")
    assert in_japanese("Other words.") == "Other words." and in_japanese(said, "later.code") == said
    assert finding_text(finding.model_copy(update={"values": {}, "text": "Stored."}), japanese) == "Stored."
