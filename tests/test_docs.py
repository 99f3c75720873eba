"""Runs the samples in the README and docs/, and follows their links."""

import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import scipplugin
from scipplugin.cli.main import main

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(
        rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.MULTILINE | re.DOTALL
    )


def commands(page):
    lines = (line for block in blocks(page, "sh") for line in block.splitlines())
    return [
        shlex.split(line, comments=True)
        for line in lines
        if line.startswith(("scipplugin ", "python scripts/"))
    ]


@pytest.fixture
def empty_folder(tmp_path, monkeypatch):
    shutil.copytree(ROOT / "instances", tmp_path / "instances")
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("SCIPPLUGIN_DATA", raising=False)


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "python")], ids=lambda p: p.name)
def test_python_samples_run(page, empty_folder):
    namespace = {}
    for block in blocks(page, "python"):
        exec(compile(block, page.name, "exec"), namespace)
    if page.name == "README.md":
        assert namespace["model"].getObjVal() == pytest.approx(50**0.5, rel=1e-5)


@pytest.mark.parametrize("page", [p for p in PAGES if commands(p)], ids=lambda p: p.name)
def test_shell_samples_succeed(page, empty_folder):
    for program, *words in commands(page):
        if program == "scipplugin":
            assert main(words) == 0
        else:
            assert subprocess.run([sys.executable, ROOT / words[0], *words[1:]]).returncode == 0


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", path.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h.lower()).replace(" ", "-") for h in headings]


def test_the_api_page_lists_every_public_name():
    page = (ROOT / "docs" / "api.md").read_text("utf-8")
    assert [name for name in scipplugin.__all__ if not re.search(f"`{name}[(`]", page)] == []


def test_ci_runs_the_readmes_test_command():
    (command,) = (
        line
        for line in (ROOT / "README.md").read_text("utf-8").splitlines()
        if "bin/pytest" in line
    )
    assert command in (ROOT / ".ci" / "run").read_text().splitlines()
