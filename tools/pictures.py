"""Takes the manual's pictures of the demo, with a real daemon and Chromium."""

import io
import shutil
import subprocess
import tempfile
from pathlib import Path

from PIL import Image
from playwright.sync_api import expect

from tests.browsing import PHONE, chromium, listening
from tests.rig import SHMD, eventually, free_port, shmd

DOCS = Path(__file__).parent.parent / "docs"
DESK = {"viewport": {"width": 1440, "height": 1000}}
GAP = 20


def demo_plot():
    with tempfile.TemporaryDirectory() as folder:
        shmd("demo", "--out", folder)
        shutil.copy(Path(folder) / "demo.png", DOCS)


def dashboard():
    expect.set_options(timeout=300_000)
    port = free_port()
    with subprocess.Popen([*SHMD, "demo", "--live", "--port", str(port)]) as demo, chromium() as browser:
        try:
            eventually(lambda: listening(port))
            desk, phone = browser.new_page(**DESK), browser.new_page(**PHONE)
            desk.goto(f"http://127.0.0.1:{port}/")
            expect(desk.get_by_role("link", name="Report").first).to_be_visible()
            desk.screenshot(path=DOCS / "dashboard.png")
            phone.goto(desk.url)
            side_by_side(list(on_a_phone(phone, demo))).save(DOCS / "dashboard-phone.png", optimize=True)
        finally:
            demo.terminate()


def on_a_phone(page, demo):
    for label in ("Yellow tag", "判定：黄"):
        expect(page.locator(".verdict .label")).to_have_text(label)
        yield page.screenshot()
        page.locator("#language").click()
    page.get_by_role("button", name="Record an inspection").click()
    dialog = page.get_by_role("dialog")
    dialog.get_by_label("Green: may be used").check()
    dialog.get_by_label("Your name").fill("the structural engineer")
    dialog.get_by_label("Note").fill("No damage to columns or beams.")
    dialog.get_by_role("button", name="Record", exact=True).click()
    expect(page.locator(".verdict .label")).to_have_text("Green tag")
    demo.terminate()
    expect(page.locator("#verdict")).to_contain_text("Out of date")
    page.evaluate("scrollTo(0, 0)")
    yield page.screenshot()


def side_by_side(screenshots):
    images = [Image.open(io.BytesIO(screenshot)) for screenshot in screenshots]
    width, height = images[0].size
    whole = Image.new("RGB", (len(images) * (width + GAP) - GAP, height), "white")
    for place, image in enumerate(images):
        whole.paste(image, (place * (width + GAP), 0))
    return whole


if __name__ == "__main__":
    demo_plot()
    dashboard()
