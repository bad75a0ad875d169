"""The dashboard's server, over real HTTP, against a real daemon."""

import http.client
import json
import shutil
import signal
import ssl
import subprocess
import time
from datetime import UTC, datetime, timedelta
from urllib.parse import urlencode

import numpy as np
import pytest
import zmq

from shmd.config.dashboard import User
from shmd.dashboard.logins import Logins, hash_password
from shmd.memory.site import Placards
from shmd.messages import Alarm, FeedHealth, Heartbeat, Placard
from shmd.simulate.scenario import Scenario
from shmd.simulate.trial import Trial
from shmd.wire.sockets import make_keys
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


def log_in(server, name, password=PASSWORD, **options):
    form = {"Content-Type": "application/x-www-form-urlencoded"}
    return call(server, "/login", urlencode({"name": name, "password": password}), form, **options).getheader(
        "Set-Cookie"
    )


def raise_test_alarm(rig):
    with rig.client() as client:
        return {"op": "ack", "id": client.request("test_alarm")["alarm"]["id"], "by": "Mika"}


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
    assert json.loads(call(server, path, body, OWN).text)["alarm"]["by"] == "Mika"
    server.process.send_signal(signal.SIGTERM)
    assert server.process.wait(30) == 0 and "Traceback" not in (server.folder / "dashboard.log").read_text()


def test_logins_and_curve(rig, server, tmp_path):
    (_, daemon_key), (_, our_key) = make_keys(tmp_path, "daemon"), make_keys(tmp_path, "office")
    rig.configure(publish=f"secret_key_file = 'daemon.key_secret'\nallowed_keys = ['{our_key}']")
    rig.start(heard=False)
    users = [shmd("password", name, input=PASSWORD + "\n") for name in ("mika", "lobby")]
    sites = f"[[sites]]\nendpoint = '{rig.endpoint}'\ncontrol_endpoint = '{rig.control}'\nserver_key = '{daemon_key}'\n"
    (settings := tmp_path / "dashboard.toml").write_text(
        f"secret_key_file = 'office.key_secret'\n{sites}{''.join(users)}may_acknowledge = false\n", "utf-16"
    )
    server.start("--settings", settings)
    assert call(server, "/api/sites").status == 401 and call(server, "/").getheader("Location") == "login"
    assert call(server, "/api/sites", headers={"Cookie": "shmd-login=99999999999.00"}).status == 401
    assert log_in(server, "mika", "wrong") is None and log_in(server, "nobody") is None
    mika, lobby = ({"Cookie": log_in(server, name).split(";")[0]} | OWN for name in ("mika", "lobby"))
    server.close()
    server.start("--settings", settings)
    eventually(lambda: site(server, lobby)["name"] == "本館")
    shmd("test-alarm", "-c", rig.path)
    alarm = eventually(lambda: next((a for a in site(server, mika)["alarms"] if a["id"].startswith("test")), None))
    path, body = f"/api/sites/{site(server, mika)['key']}/ack", {"op": "ack", "id": alarm["id"], "by": "Someone"}
    assert call(server, path, body, OWN).status == 401 and call(server, path, body, lobby).status == 403
    assert json.loads(call(server, path, body, mika).text)["alarm"]["by"] == "Someone (login mika)"


def test_a_token_lapses_with_time_and_with_its_password(tmp_path, monkeypatch):
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path))
    before, after = (User(name="mika", password_hash=hash_password(word)) for word in ("one", "two"))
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
        + shmd("password", "mika", input=PASSWORD)
    )
    cookie = log_in(
        server.start("--settings", settings), "mika", tls=ssl.create_default_context(cafile=tmp_path / "chain.pem")
    )
    assert "Secure" in cookie and "HttpOnly" in cookie


def test_mistakes_are_named(tmp_path):
    assert "needs [[users]]" in shmd("dashboard", "--listen", "0.0.0.0:8050", code=1)
    assert "not an endpoint" in shmd("dashboard", "--endpoint", "5556", code=1)
    assert "at least 10" in shmd("password", "mika", input="short\n", code=1)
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
    trial.pipeline.book.acknowledge(trial.warnings("frequency_drop")[0].id, "Mika", None)
    assert (trial.pipeline.placard().event, trial.pipeline.placard().tag) == (None, "yellow")
