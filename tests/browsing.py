"""A real dashboard process, and a real Chromium to look at it."""

import contextlib
import os
import shutil
import socket
import subprocess

from tests.rig import SHMD, eventually, free_port

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
FLAGS = ["--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking"]
FLAGS += ["--disable-component-update", "--disable-sync"]
PHONE = {"viewport": {"width": 390, "height": 844}, "is_mobile": True, "has_touch": True}


@contextlib.contextmanager
def chromium():
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=CHROMIUM, args=FLAGS) as browser:
        yield browser


def listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


class Server:
    def __init__(self, folder):
        self.folder, self.port, self.process = folder, free_port(), None
        self.url = f"http://127.0.0.1:{self.port}/"

    def start(self, *arguments):
        command = [*SHMD, "dashboard", "--listen", f"127.0.0.1:{self.port}", *map(str, arguments)]
        with (self.folder / "dashboard.log").open("ab") as log:
            self.process = subprocess.Popen(
                command, stdout=log, stderr=log, env=os.environ | {"XDG_STATE_HOME": str(self.folder)}
            )
        eventually(lambda: self.process.poll() is not None or listening(self.port))
        assert self.process.poll() is None, (self.folder / "dashboard.log").read_text()
        return self

    def close(self):
        if self.process:
            self.process.kill()
            self.process.wait()
