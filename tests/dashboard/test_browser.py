"""The dashboard's pages in Chromium, against real daemons."""

import contextlib
import os
import re
import signal
import subprocess
import threading
import time
from datetime import timedelta

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.browsing import CHROMIUM, PHONE, Server, chromium, listening
from tests.rig import AXES, PATIENCE_S, SHMD, START_NS, Rig, earthquake, eventually, free_port, shmd

pytestmark = pytest.mark.skipif(not (CHROMIUM or os.environ.get("SHMD_NEED_BROWSER")), reason="there is no Chromium")
expect.set_options(timeout=90_000)
MARKUP = "<img src=x onerror=alert(1)> & 本館"


@contextlib.contextmanager
def opened(url, **options):
    """Fails if a script does, or if the page reaches for anything but its server."""
    with chromium() as browser:
        page, wrong = browser.new_page(**options), []
        page.on("pageerror", lambda error: wrong.append(error))
        page.on("console", lambda line: "Content Security Policy" in line.text and wrong.append(line.text))
        page.on("request", lambda request: request.url.startswith((url, "data:")) or wrong.append(request.url))
        page.goto(url)
        yield page
        assert not wrong


@contextlib.contextmanager
def calm_feed(rig, after=None):
    """Goes on from the samples `after`, with their offsets."""
    stop, rng = threading.Event(), np.random.default_rng(0)
    row, offset = (0, 0.0) if after is None else (len(after), after[-200:].mean(axis=0))

    start_ns = time.time_ns() if after is None else START_NS

    def play(row):
        while not stop.wait(0.5):
            rig.play(offset + 2e-4 * rng.standard_normal((50, 2)), start_ns=start_ns + row * 10**7)
            row += 50

    (thread := threading.Thread(target=play, args=(row,))).start()
    try:
        yield
    finally:
        stop.set()
        thread.join()


def test_a_damaged_building_on_a_phone(rig, tmp_path):
    rig.configure(name=MARKUP, axes=AXES + "[axes.building]\nstoreys = 9\n")
    rig.start().play(samples := earthquake().acceleration)
    rig.wait(type="event", state="closed")
    rig.wait(type="storeys")
    with (
        calm_feed(rig, samples),
        contextlib.closing(Server(tmp_path).start("-c", rig.path)) as server,
        opened(server.url, **PHONE) as page,
    ):
        expect(page.locator("#verdict")).to_contain_text("Damage is possible")
        expect(page.locator("#title")).to_have_text(MARKUP)
        expect(page.locator(".fact.why")).to_contain_text("Axis X")
        expect(page.locator(".elevation .sensor b")).to_have_text(["c1", "c0"])
        expect(page.locator(".elevation .span")).to_contain_text("Worst storey")
        expect(page.locator(".storey")).to_have_count(9)
        expect(page.locator(".wave path[d^=M]")).to_have_count(2)
        # The earthquake came before the dashboard started, so this line can only be the daemon's history.
        eventually(lambda: page.evaluate("document.querySelector('.plot')?.data?.[1].y.some(hz => hz > 1.5)"))
        assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["viewport"]["width"]
        page.get_by_role("button", name="10 years").click()
        eventually(lambda: page.evaluate("document.querySelector('.plot').data[2].y.filter(Boolean).length") == 1)

        page.locator(".alarm", has_text="warning").first.get_by_role("button").click()
        page.get_by_role("textbox", name="Your name").fill("<b>Manager</b>")
        page.get_by_role("textbox", name="Note").fill(MARKUP)
        page.get_by_role("dialog").get_by_role("button", name="Acknowledge").click()
        expect(page.locator("#log")).to_contain_text(f"By <b>Manager</b>: {MARKUP}")
        assert [alarm.note for alarm in rig.snapshot().missed if alarm.by] == [MARKUP]
        assert page.locator("main img, header img").count() == 0

        eventually(lambda: list(rig.store.glob("events/*/report.html")), PATIENCE_S)
        with page.expect_popup() as report:
            page.get_by_role("link", name="Report").click()
        expect(report.value.locator("h1")).to_have_text(MARKUP)


def test_no_silence_looks_like_the_last_good_state(rig, tmp_path):
    (tmp_path / "other").mkdir()
    with Rig(tmp_path / "other") as other, contextlib.closing(Server(tmp_path)) as server:
        rig.configure(name="Annex")
        other.configure(name="Tower")
        rig.start(), other.start()
        arguments = "-c", rig.path, "-c", other.path
        with calm_feed(rig), opened(server.start(*arguments).url) as page:
            bands, names = page.locator(".tile .band"), page.locator(".tile h2")
            with calm_feed(other):
                expect(bands).to_have_text(["Monitoring", "Monitoring"])
                expect(names).to_have_text(["Annex", "Tower"])
                other.process.send_signal(signal.SIGSTOP)
                expect(bands).to_have_text(["No contact", "Monitoring"])
                expect(names).to_have_text(["Tower", "Annex"])
                other.kill()
                other.launch()
                expect(bands).to_have_text(["Monitoring", "Monitoring"])
            expect(bands).to_have_text(["No data", "Monitoring"])
            server.process.send_signal(signal.SIGSTOP)
            expect(bands).to_have_text(["No contact", "No contact"])
            expect(page.locator("#lost")).to_be_visible()
            server.close()
            server.start(*arguments)
            expect(bands).to_have_text(["No data", "Monitoring"])
            names.last.click()
            expect(page.locator("#verdict")).to_contain_text("Monitoring")
            expect(page.locator(".channel .badge")).to_have_text(["not checked", "not checked"])  # it is only noise
            server.close()
            expect(page.locator("#verdict")).to_contain_text("No contact")
            expect(page.locator(".channel .badge")).to_have_text(["no data", "no data"])


WORDS = {
    "en": {
        "switch": "日本語",
        "open": "Record an inspection",
        "choices": ("Red: keep out", "Green: may be used"),
        "fields": ("Your name", "Note", "Record"),
        "tags": ("Red tag", "Green tag"),
        "stale": "Out of date",
        "age": r"Last data \d+ (seconds|minutes) ago",
        "alarm": "This is a test",
    },
    "ja": {
        "switch": "English",
        "open": "点検結果を記録",
        "choices": ("赤：立入禁止", "緑：使用可"),
        "fields": ("氏名", "所見・メモ", "記録する"),
        "tags": ("判定：赤", "判定：緑"),
        "stale": "最新の情報ではありません",
        "age": r"最終受信は \d+ [秒分]前",
        "alarm": re.compile("テスト|試験"),
    },
}


@pytest.mark.parametrize(("language", "other"), [("en", "ja"), ("ja", "en")])
def test_an_inspection_sets_the_tag_which_then_goes_stale(rig, tmp_path, language, other):
    words, stay = WORDS[language], "Stay at your desks. <i>在館可</i>"
    site = f'language = "{language}"\ntimezone = "Asia/Tokyo"\nadvice = {{ green = "{stay}" }}\n'
    rig.configure(axes=site + AXES, extra="[feed]\nsilence_s = 600")
    rig.start()
    with (
        calm_feed(rig),
        contextlib.closing(Server(tmp_path).start("-c", rig.path)) as server,
        opened(server.url, timezone_id="America/Denver", **PHONE) as page,
    ):
        verdict, stale, dialog = page.locator(".verdict"), page.locator(".stale"), page.get_by_role("dialog")
        for tag, choice, name in zip(("red", "green"), words["choices"], words["tags"], strict=True):
            page.get_by_role("button", name=words["open"]).click()
            assert dialog.locator(":checked").count() == 0
            dialog.get_by_label(choice).check()
            dialog.get_by_label(words["fields"][0]).fill("構造技術者")
            dialog.get_by_label(words["fields"][1]).fill(MARKUP)
            dialog.get_by_role("button", name=words["fields"][2], exact=True).click()
            expect(page.locator(f".verdict.{tag} .label")).to_have_text(name)
        recorded = rig.snapshot().inspections
        assert [(one.tag, one.by, one.note) for one in recorded] == [
            (tag, "構造技術者", MARKUP) for tag in ("green", "red")
        ]
        expect(page.locator(".fact.since")).to_contain_text(f"{recorded[0].time + timedelta(hours=9):%F %T} JST")
        expect(page.locator(".fact.why")).to_contain_text(MARKUP)
        expect(page.locator("#events .inspection .badge")).to_have_text(words["tags"][::-1])
        expect(page.locator(".advice")).to_contain_text(stay)
        expect(page.locator(".fact.why")).to_be_in_viewport(ratio=1)
        assert page.evaluate("document.documentElement.scrollWidth") <= PHONE["viewport"]["width"]
        assert page.locator("main img, main i").count() == 0 and stale.count() == 0

        def expect_a_stale_green(words):
            for text in (words["stale"], words["tags"][1], re.compile(words["age"]), "JST"):
                expect(stale).to_contain_text(text)
            expect(verdict).to_have_class("verdict silent")
            expect(verdict).not_to_contain_text(stay)

        server.process.send_signal(signal.SIGSTOP)
        expect_a_stale_green(words)
        server.process.send_signal(signal.SIGCONT)
        expect(verdict).to_have_class("verdict green")

        with rig.client() as client:
            client.request("test_alarm", severity="info")
        expect(page.locator(".alarm")).to_contain_text(words["alarm"])
        rig.kill()
        expect_a_stale_green(words)
        server.process.terminate()
        server.process.wait()
        server.start("-c", rig.path)
        page.reload()
        expect_a_stale_green(words)
        page.get_by_role("button", name=words["switch"]).click()
        page.reload()
        expect_a_stale_green(WORDS[other])
        expect(page.locator(".alarm")).to_contain_text(WORDS[other]["alarm"])
        expect(page.locator("html")).to_have_attribute("lang", other)


def test_logging_in_and_out(rig, tmp_path):
    (settings := tmp_path / "dashboard.toml").write_text(shmd("password", "manager", input="correct horse"))
    with (
        contextlib.closing(Server(tmp_path).start("--settings", settings, "-c", rig.path)) as server,
        opened(server.url) as page,
    ):
        for word, seen in (("wrong", "#wrong"), ("correct horse", ".verdict")):
            page.get_by_label("Name", exact=True).fill("manager")
            page.get_by_label("Password").fill(word)
            page.get_by_role("button", name="Log in").click()
            expect(page.locator(seen)).to_be_visible()
        page.get_by_role("button", name="Log out").click()
        page.wait_for_url("**/login")
        page.goto(server.url)
        expect(page.get_by_label("Password")).to_be_visible()


def test_the_live_demo_shakes_and_stops_whole(tmp_path):
    port, here = free_port(), os.environ | {"TMPDIR": str(tmp_path)}
    demo = subprocess.Popen([*SHMD, "demo", "--live", "--port", str(port)], start_new_session=True, env=here)
    try:
        eventually(lambda: listening(port), PATIENCE_S)
        with opened(f"http://127.0.0.1:{port}/") as page:
            expect(page.locator("#verdict")).to_contain_text("An event is under way")
            expect(page.locator("#axes")).to_contain_text("1.60 Hz, learned")
        os.killpg(demo.pid, signal.SIGINT)
        assert demo.wait(60) == 0 and not list(tmp_path.glob("shmd-*"))
        with pytest.raises(ProcessLookupError):
            os.killpg(demo.pid, 0)
    finally:
        with contextlib.suppress(ProcessLookupError):
            os.killpg(demo.pid, signal.SIGKILL)
