"""Reads the manual's pages, and follows their examples as a reader would. docs/design.md explains the marks."""

import re
import select
import shlex
import shutil
import subprocess
import sys
import tomllib
from contextlib import chdir
from pathlib import Path
from typing import NamedTuple

import typer
from markdown_it import MarkdownIt
from typer.testing import CliRunner

from shmd.cli import app
from shmd.config import load_config
from shmd.config.dashboard import Dashboard
from shmd.config.loading import load_toml
from tests.rig import PATIENCE_S, SHMD, eventually, free_port

ROOT = Path(__file__).resolve().parent.parent
PAGES = [*sorted(ROOT.glob("README*.md")), *sorted(ROOT.glob("docs/**/*.md"))]
COMMANDS = typer.main.get_command(app).commands
MARKS = {"sh": ("", "not-run"), "text": ("", "output"), "toml": ("",), "python": ("",), "json": ("",), "": ("",)}
NEED_A_DAEMON = ("watch", "status", "ack", "inspection", "reset-baseline", "test-alarm", "feed")
SITE = '[site]\nname = "x"\n'
AXIS = '[[axes]]\nname = "X"\n'
SENSORS = 'sensors = [{ channel = "base", height_m = 0 }, { channel = "roof", height_m = 30 }]\n'


class Block(NamedTuple):
    language: str
    mark: str
    text: str
    line: int


def tokens(page):
    for token in MarkdownIt().enable("table").parse(page.read_text("utf-8")):
        yield token
        yield from token.children or []


def blocks(page):
    for token in tokens(page):
        if token.type == "fence":
            language, _, mark = token.info.partition(" ")
            assert mark in MARKS.get(language, ()), f"{page.name}: nothing checks a block of '{token.info}'"
            yield Block(language, mark, token.content, token.map[0] + 1)


def anchors(page):
    """As GitHub makes them."""
    found = list(tokens(page))
    titles = [found[index + 1].content for index, token in enumerate(found) if token.type == "heading_open"]
    return {re.sub(r"[^\w\- ]", "", title.lower()).replace(" ", "-") for title in titles}


def links(page):
    targets = (token.attrs.get("href") or token.attrs.get("src") for token in tokens(page))
    return [target for target in targets if target and not target.startswith("http")]


def broken_links(page):
    broken = []
    for link in links(page):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        if not target.exists() or (anchor and anchor not in anchors(target)):
            broken.append(link)
    return broken


def lines(block):
    return [line for line in block.text.replace("\\\n", " ").splitlines() if shlex.split(line, comments=True)]


def shmd_call(line):
    """The arguments of a shmd command and its redirection; None for another program."""
    program, *words = shlex.split(line, comments=True)
    if Path(program).name != "shmd":
        return None
    return (words[:-2], words[-2:]) if words[-2:-1] in ([">"], [">>"]) else (words, None)


def check_flags(page):
    for block in blocks(page):
        for arguments, _ in filter(None, map(shmd_call, lines(block) if block.language == "sh" else [])):
            if not arguments[0].startswith("-"):
                COMMANDS[arguments[0]].make_context(arguments[0], arguments[1:])
    for token in tokens(page):
        if token.type == "code_inline" and (named := re.match(r"shmd ([a-z][a-z-]+)", token.content)):
            known = {flag for parameter in COMMANDS[named[1]].params for flag in parameter.opts}
            assert set(re.findall(r"--[a-z-]+", token.content)) <= known | {"--help"}, token.content


def file_name(block):
    """A whole file names itself in a comment on its first line."""
    named = re.match(r"# (\S+\.toml)\n", block.text)
    return named and named[1]


def check_settings(block, folder):
    text, path = block.text, folder / "example.toml"
    if file_name(block) == "dashboard.toml":
        path.write_text(text + invoke(["password", "x"], folder).stdout)  # the page has the reader add a user
        return load_toml(path, Dashboard)
    if not file_name(block):
        given = tomllib.loads(text)
        if "sensors" in given:
            text = AXIS + text
        elif not isinstance(given.get("axes"), list) and "structures" not in given:
            text = AXIS + SENSORS + text
        text = text if "[site]" in text else SITE + text
    path.write_text(text, "utf-8")
    if file_name(block):
        assert invoke(["check", "--config", str(path)], folder).stderr == "", "shmd check has doubts"
    return load_config(path)


def invoke(arguments, folder):
    with chdir(folder):
        done = CliRunner().invoke(app, arguments, input="a long enough password\n", catch_exceptions=False)
    # These two tell the building's state by their exit status.
    answer = {"status": ", feed ", "commission": "Not ready."}.get(arguments[0])
    assert done.exit_code == 0 or (answer and answer in done.stdout), done.output
    return done


def first_line(command, folder):
    """Of a program that runs until it is stopped."""
    with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, text=True) as process:
        try:
            assert select.select([process.stdout], [], [], PATIENCE_S)[0], "it printed nothing"
            line = process.stdout.readline()
            assert line, "it ended"
            return line
        finally:
            process.kill()


def _without_figures(text):
    return " ".join(re.sub(r"\d[\d.,]*", "0", text).split())


class Reader:
    """Follows pages. The daemon that one page starts serves those after it, as their `site.toml`."""

    def __init__(self, demo_said=""):
        self.ports = {usual: str(free_port()) for usual in ("5555", "5556", "5557")}
        self.daemon = self.site = None
        self.demo_said = demo_said

    def close(self):
        if self.daemon:
            self.daemon.kill()
            self.daemon.wait()

    def follow(self, page, folder):
        said, names = self.demo_said, {}
        if self.site:
            store = f'[store]\ndirectory = "{self.site.parent / "store"}"'
            (folder / "site.toml").write_text(self.site.read_text().replace('[store]\ndirectory = "store"', store))
            (folder / "store").symlink_to(self.site.parent / "store")
        for block in blocks(page):
            text = re.sub(r"(?<=127\.0\.0\.1:)555[567]", lambda usual: self.ports[usual[0]], block.text)
            try:
                if block.language == "toml" and file_name(block):
                    (folder / file_name(block)).write_text(text, "utf-8")
                elif block.language == "sh" and not block.mark:
                    said += "".join(self._run(line, folder) for line in lines(block._replace(text=text)))
                elif block.language == "python" and "Client(" in text:
                    invoke(["test-alarm", "--config", "site.toml"], folder)
                    first_line([sys.executable, "-u", "-c", f"import shmd\n{text}"], folder)
                elif block.language == "python":
                    with chdir(folder):
                        exec(text, names)
                elif block.mark == "output":
                    for line in text.splitlines():
                        assert _without_figures(line) in _without_figures(said), f"{line!r} is not in:\n{said}"
            except Exception as error:
                raise AssertionError(f"{page.name}:{block.line}: {type(error).__name__}: {error}") from error

    def _run(self, line, folder):
        if not (call := shmd_call(line)):
            return self._run_other(line, folder)
        arguments, redirection = call
        if arguments[0] in (*NEED_A_DAEMON, "run"):
            config = folder / arguments[arguments.index("--config") + 1]
            assert self.ports["5557"] in config.read_text(), "it would reach for a daemon that is not this test's"
        if arguments[0] == "run":
            assert not self.daemon, "one page starts the daemon"
            self.site, self.daemon = config, subprocess.Popen([*SHMD, *arguments], cwd=folder)
            eventually(self._answers)
            return ""
        if arguments[0] == "watch":
            return first_line([*SHMD, *arguments], folder)
        if arguments[0] == "report":  # the page names an event of the reader's own
            arguments[1] = str(Path(arguments[1]).with_name(self._event().name))
        done = invoke(arguments, folder)
        if arguments[0] == "feed":
            eventually(self._event)
        if redirection:
            with (folder / redirection[1]).open("w" if redirection[0] == ">" else "a", encoding="utf-8") as file:
                file.write(done.stdout)
        return done.output

    def _run_other(self, line, folder):
        if line.startswith("chromium "):
            if not shutil.which("chromium"):
                return ""
            # CI may run as root, and the reader's own profile is left alone.
            line += " --no-sandbox --user-data-dir=profile --disable-background-networking"
        done = subprocess.run(["bash", "-ec", line], cwd=folder, capture_output=True, text=True, timeout=PATIENCE_S)
        assert done.returncode == 0, done.stderr
        if printed := re.search(r"--print-to-pdf=(\S+)", line):
            assert (folder / printed[1]).exists() and (folder / re.search(r"\S+\.html", line)[0]).exists()
        return done.stdout

    def _answers(self):
        assert self.daemon.poll() is None, "the daemon ended"
        return CliRunner().invoke(app, ["status", "--alive", "--config", str(self.site)]).exit_code == 0

    def _event(self):
        return next((path.parent for path in self.site.parent.glob("store/events/*/report.html")), None)
