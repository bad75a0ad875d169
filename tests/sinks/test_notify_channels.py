"""Each kind of target, against a real server on loopback."""

import email
import email.policy
import json
import os
import shutil
import socket
import ssl
import subprocess
from contextlib import contextmanager
from email.header import decode_header, make_header

import pytest
import trustme
from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult
from paho.mqtt.client import Client
from paho.mqtt.enums import CallbackAPIVersion

from tests.notifying import Receiver, Station, soon
from tests.rig import free_port

NAME = "本館 <!channel> & [a](b) =?utf-8?q?x=0ABcc:_y?=\nBcc: z"
SITE = f"name = {json.dumps(NAME)}"
TITLE = f"{NAME.replace(chr(10), ' ')}: Red tag for the earthquake of 2024-01-01 07:11:00 UTC"


@pytest.fixture
def station(tmp_path):
    yield (made := Station(tmp_path))
    made.stop()


@pytest.fixture
def tls(tmp_path):
    authority, context = trustme.CA(), ssl.create_default_context(ssl.Purpose.CLIENT_AUTH)
    authority.cert_pem.write_to_path(tmp_path / "ca.pem")
    (certificate := authority.issue_cert("127.0.0.1")).configure_cert(context)
    certificate.private_key_and_cert_chain_pem.write_to_path(tmp_path / "server.pem")
    return context


def test_chat_services_get_their_own_forms_and_names_stay_text(station, tls, tmp_path):
    with Receiver(tls) as hook:
        (tmp_path / "url").write_text(hook.url + "\r\n", "utf-16")
        (tmp_path / "token").write_text("Bearer abc\n", "utf-8-sig")
        common = 'webhook_file = "url"\nevents = true\nca_file = "ca.pem"\nheader_files.Authorization = "token"'
        forms = ("slack", "teams", "ntfy")
        station.start("".join(f'[[notify]]\n{common}\nformat = "{f}"\nheaders.X-Form = "{f}"\n' for f in forms), SITE)
        station.judge(1, "red")
        station.settle()
    got = {headers["X-Form"]: (headers, body) for headers, body in hook.taken}
    assert all(got[form][0]["Authorization"] == "Bearer abc" for form in forms)
    slack, teams = json.loads(got["slack"][1]), json.loads(got["teams"][1])
    assert slack["text"].startswith("本館 &lt;!channel&gt; &amp; [a](b)") and slack["mrkdwn"] is False
    (card,) = teams["attachments"]
    assert (teams["type"], card["contentType"]) == ("message", "application/vnd.microsoft.card.adaptive")
    runs = [run for block in card["content"]["body"] for run in block["inlines"]]
    assert {run["type"] for run in runs} == {"TextRun"} and runs[0]["text"] == TITLE
    headers, body = got["ntfy"]
    assert str(make_header(decode_header(headers["Title"]))) == TITLE and headers["Priority"] == "5"
    assert body.decode().startswith("What to do: Keep people out") and "Bcc" not in headers


def test_a_certificate_that_is_not_trusted_gets_nothing(station, tls):
    with Receiver(tls) as hook:
        station.start(f'[[notify]]\nwebhook = "{hook.url}"')
        station.alarm()
        assert "certificate" in soon(lambda: station.monitor.notifiers[0].last_error) and not hook.taken


class Mailbox:
    def __init__(self):
        self.taken = []

    async def handle_RCPT(self, server, session, envelope, address, options):
        if address.startswith("gone"):
            return "550 no such user"
        envelope.rcpt_tos.append(address)
        return "250 OK"

    async def handle_DATA(self, server, session, envelope):
        self.taken.append((envelope.rcpt_tos, email.message_from_bytes(envelope.content, policy=email.policy.default)))
        return "250 OK"


@contextmanager
def mail_server(**options):
    def authenticator(server, session, envelope, mechanism, login):
        return AuthResult(success=(login.login, login.password) == (b"me", b"right"), handled=False)

    server = Controller(Mailbox(), "127.0.0.1", free_port(), ready_timeout=60, authenticator=authenticator, **options)
    server.start()
    try:
        yield server.port, server.handler.taken
    finally:
        server.stop()


def mail_table(port, more, to='"a@example.org", "b@example.org"'):
    server = f'host = "127.0.0.1"\nport = {port}\nsender = "shmd@example.org"\nto = [{to}]\n{more}'
    return f'[[notify]]\nevents = true\nca_file = "ca.pem"\n[notify.email]\n{server}'


@pytest.mark.filterwarnings("ignore:Session.login_data", "ignore:Requiring AUTH")
@pytest.mark.parametrize("security", ["starttls", "tls"])
def test_mail_waits_for_the_right_password_and_arrives_whole(station, tls, tmp_path, security):
    options = (
        {"tls_context": tls, "require_starttls": True}
        if security == "starttls"
        else {"ssl_context": tls, "auth_require_tls": False}
    )
    (tmp_path / "password").write_text("wrong")
    with mail_server(auth_required=True, **options) as (port, taken):
        station.start(mail_table(port, f'security = "{security}"\nusername = "me"\npassword_file = "password"'), SITE)
        station.judge(1, "red")
        assert "535" in soon(lambda: station.monitor.notifiers[0].last_error)
        (tmp_path / "password").write_text("right\n")
        station.settle()
    ((recipients, mail),) = taken
    assert recipients == ["a@example.org", "b@example.org"] and mail["Subject"] == TITLE and "Bcc" not in mail
    assert "Keep people out" in mail.get_content()


def test_mail_is_never_sent_in_the_clear_by_default_and_a_lost_mailbox_holds_up_no_other(station, tls):
    with mail_server() as (port, taken):
        to = '"a@example.org", "gone@example.org"'
        station.start(mail_table(port, "", to))
        station.judge(1, "red")
        assert "STARTTLS" in soon(lambda: station.monitor.notifiers[0].last_error) and not taken
        station.start(mail_table(port, 'security = "none"', to)).settle()
    assert "550 (gone@example.org)" in station.alarms("delivery.refused")[0].message
    assert [mail["Subject"][:13] for _, mail in taken] == ["Main: Red tag", "Main: Warning"]


@contextmanager
def mosquitto(folder, port, allowed="#"):
    program = shutil.which("mosquitto", path=f"{os.environ['PATH']}:/usr/sbin")
    if not (program or os.environ.get("SHMD_NEED_BROWSER")):
        pytest.skip("Mosquitto is not installed")
    (folder / "acl").write_text("user me\n" + "".join(f"topic readwrite {topic}\n" for topic in allowed.split()))
    (folder / "users").touch(0o600)
    subprocess.run(["mosquitto_passwd", "-b", folder / "users", "me", "right"], check=True)
    (folder / "password").write_text("right")
    # Started by root, it would otherwise become a user who cannot read these files.
    lines = ["user root", f"password_file {folder}/users", f"acl_file {folder}/acl", f"listener {port} 127.0.0.1"]
    (folder / "broker.conf").write_text(
        "\n".join([*lines, f"certfile {folder}/server.pem", f"keyfile {folder}/server.pem", ""])
    )

    def is_listening():
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", port)) == 0

    with subprocess.Popen([program, "-c", folder / "broker.conf"], stderr=subprocess.DEVNULL) as process:
        try:
            soon(is_listening)
            yield
        finally:
            process.kill()


@contextmanager
def subscriber(folder, port):
    heard, client = {}, Client(CallbackAPIVersion.VERSION2)
    client.username_pw_set("me", "right")
    client.tls_set(str(folder / "ca.pem"))
    client.on_connect = lambda *_: client.subscribe("site/#", 1)
    client.on_message = lambda _, __, message: heard.update({message.topic[5:]: message.payload.decode()})
    client.connect("127.0.0.1", port)
    client.loop_start()
    try:
        yield heard
    finally:
        client.disconnect()
        client.loop_stop()


def broker_table(port, protocol="5"):
    login = 'tls = true\nusername = "me"\npassword_file = "password"'
    return f'[[notify]]\nevents = true\nca_file = "ca.pem"\n[notify.mqtt]\nhost = "127.0.0.1"\nport = {port}\ntopic = "site"\nprotocol = "{protocol}"\n{login}'


@pytest.mark.parametrize("protocol", ["5", "3.1.1"])
def test_a_broker_keeps_the_tag_through_its_restart_and_tells_of_the_daemons_end(station, tls, tmp_path, protocol):
    port = free_port()
    with mosquitto(tmp_path, port), subscriber(tmp_path, port) as heard:
        station.start(broker_table(port, protocol))
        soon(lambda: heard == {"tag": "none", "status": "impaired"})
        station.beat()
        station.judge(1, "red")
        assert json.loads(soon(lambda: heard.get("event")))["tag"] == "red"
        soon(lambda: station.beat() and (heard["tag"], heard["status"]) == ("red", "online"))
    station.judge(2, "green")
    with mosquitto(tmp_path, port):
        station.settle()
        station.stop()
        with subscriber(tmp_path, port) as heard:
            assert soon(lambda: heard == {"tag": "red", "status": "offline"})


def test_what_a_broker_forbids_is_set_aside(station, tls, tmp_path):
    port = free_port()
    with mosquitto(tmp_path, port, "site/tag site/status site/alarm"):
        station.start(broker_table(port))
        station.judge(1, "red")
        assert "Not authorized" in soon(lambda: station.alarms("delivery.refused"))[0].message
        station.settle()
