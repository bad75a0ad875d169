"""The manual's commands, Python, settings and links work as they are written."""

import json
import shutil
import zipfile
from contextlib import closing

import pytest

from shmd.messages import Finding
from shmd.policy import POLICY
from shmd.wording.english import CATALOGUE
from tests import manual
from tests.manual import PAGES, ROOT
from tools import reference

DOCS = ROOT / "docs"


def check_statically(page, folder):
    assert manual.broken_links(page) == []
    manual.check_flags(page)
    for block in manual.blocks(page):
        if block.language == "toml":
            manual.check_settings(block, folder)
        elif block.language == "json" and "code" in (value := json.loads(block.text)):
            assert Finding.model_validate(value).code in POLICY


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_links_flags_and_settings(page, tmp_path):
    check_statically(page, tmp_path)


def test_the_index_leads_to_every_page():
    linked = {(DOCS / link.partition("#")[0]).resolve() for link in manual.links(DOCS / "index.md")}
    assert [page.name for page in DOCS.glob("**/*.md") if page not in linked | {DOCS / "index.md"}] == []


def test_the_generated_pages_are_current_and_complete():
    pages = reference.pages()
    assert [path.name for path, text in pages.items() if path.read_text("utf-8") != text] == [], "run make docs"
    for code in (*POLICY, *(key for key in CATALOGUE if key.startswith("unchecked."))):
        assert f"| `{code}` |" in pages[DOCS / "findings.md"]


@pytest.mark.parametrize("path", sorted(ROOT.glob("configs/*.toml")), ids=lambda path: path.name)
def test_the_example_configurations_pass_the_check(path, tmp_path):
    done = manual.invoke(["check", "--config", str(path)], tmp_path)
    assert "yellow at 0.5 %" in done.stdout and done.stderr == ""


def lay_out_a_readers_files(folder):
    """The pages speak of the reader's own files. The demo's earthquake, without most of its calm, stands in."""
    header, *rows = (folder / "shmd-demo" / "record.csv").read_text().splitlines(keepends=True)
    (folder / "record.csv").write_text("".join([header, *rows[59_000:68_000]]))
    with zipfile.ZipFile(folder / "download.zip", "w") as archive:
        archive.write(folder / "record.csv", "record.csv")
    (folder / "archive" / "city-hall").mkdir(parents=True)
    shutil.copy(folder / "download.zip", folder / "archive" / "city-hall")


def test_a_reader_can_follow_every_page(tmp_path):
    """One test, so that one demo and one daemon serve all pages. Each page has a folder of its own."""
    (start := tmp_path / "start").mkdir()
    said = manual.invoke(["demo"], start).output
    lay_out_a_readers_files(start)
    failures = []
    with closing(manual.Reader(said)) as reader:
        for index, page in enumerate(sorted(PAGES, key=lambda page: page != DOCS / "daemon.md")):
            if any(manual.blocks(page)):
                try:
                    reader.follow(page, shutil.copytree(start, tmp_path / f"{index}-{page.stem}"))
                except AssertionError as failure:
                    failures.append(str(failure))
        assert reader.daemon.poll() is None
    assert not failures, "\n\n".join(failures)


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("[a](absent.md)", "absent.md"),
        ("# Here\n[a](#there)", "#there"),
        ("```sh not-run\n/opt/bin/shmd run --configuration x\n```", "--configuration"),
        ("Use `shmd status --quiet`.", "--quiet"),
        ("```sh\nshmd inspect absent.csv\n```", "absent.csv"),
        ("```sh\ncp absent.csv here.csv\n```", "absent.csv"),
        ("```sh\necho one\n```\n```text output\ntwo\n```", "'two' is not in"),
        ("```bash\nls\n```", "nothing checks"),
        ("```python\nimport shmd\nshmd.absent()\n```", "absent"),
        ("```toml\n[alarms]\nyelow_drift = 0.1\n```", "yelow_drift"),
        (
            f"```toml\n# a.toml\n{manual.SITE}{manual.AXIS}{manual.SENSORS}[alarms]\nred_drift = 0.5\n```",
            "example.toml",
        ),
    ],
)
def test_a_wrong_example_fails(tmp_path, text, words):
    (page := tmp_path / "page.md").write_text(text)
    with pytest.raises(Exception, match=words):
        check_statically(page, tmp_path)
        manual.Reader().follow(page, tmp_path)
