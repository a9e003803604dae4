"""The manual's examples run, and its links lead somewhere."""

import itertools
import re
import shlex
import subprocess
import sys

import pytest
import typer

import missiontree
from missiontree.cli import make_app
from missiontree.language.any_file import problems_in
from missiontree.language.load import Request
from tests.support import ENVIRONMENT, ROOT, cli

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# These talk to another ROS node, so they are only checked.
NOT_RUN = ("ros.md",)
ROBOT = "base: {footprint: {radius: 0.2}}"


def blocks(page, language):
    return re.findall(
        rf"^```{language}\n(.*?)^```", page.read_text(encoding="utf-8"), re.MULTILINE | re.DOTALL
    )


FILES = [
    pytest.param(page, text, id=f"{page.stem}-{number}")
    for page in PAGES
    for number, text in enumerate(blocks(page, "yaml"))
    if text.startswith("version: 1")
]


@pytest.mark.parametrize(("page", "text"), FILES)
def test_a_whole_file_passes_the_check_and_a_mission_succeeds(page, text, write, monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    path = write("example.yaml", text)
    assert [str(problem) for problem in problems_in(Request(path))] == []
    if "\ntree:" in text and page.name not in NOT_RUN:
        assert missiontree.run(path).failure is None


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).strip().lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", [*PAGES, ROOT / "CHANGELOG.md"], ids=lambda page: page.stem)
def test_every_link_leads_somewhere(page):
    for link in re.findall(r"\]\(([^):]+)\)", page.read_text(encoding="utf-8")):
        name, _, anchor = link.partition("#")
        target = page.parent / name if name else page
        assert target.exists(), link
        assert not anchor or anchor in anchors(target), link


def test_the_readme_lists_every_page():
    readme = PAGES[0].read_text(encoding="utf-8")
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in readme] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.stem)
def test_every_command_line_parses(page):
    commands = typer.main.get_command(make_app()).commands
    for text in blocks(page, "sh"):
        for line in re.findall(r"^missiontree (.*)", text.replace("\\\n", " "), re.MULTILINE):
            words = shlex.split(line, comments=True)
            name, *arguments = itertools.takewhile(lambda word: word not in (">", "&", "--ros-args"), words)
            commands[name].make_context(name, arguments)


def test_the_first_mission_goes_as_it_says(tmp_path):
    page = ROOT / "docs/first-mission.md"
    rounds = tmp_path / "rounds.yaml"
    rounds.write_text(blocks(page, "yaml")[0])
    assert "could not reach" in cli("run", rounds, "--set", "goal=[8,5]").stdout
    rounds.write_text(rounds.read_text().replace("navigate: $goal", "navigate: $gaol"))
    assert blocks(page, "text")[0] in cli("check", rounds.name, cwd=tmp_path).stderr


def python(*arguments, cwd):
    process = subprocess.run(
        [sys.executable, *arguments], cwd=cwd, env=ENVIRONMENT, capture_output=True, text=True
    )
    assert process.returncode == 0, process.stdout + process.stderr
    return process.stdout


def test_the_behaviour_and_its_tests_pass(write, tmp_path):
    for text in blocks(ROOT / "docs/behaviours.md", "python"):
        write(text.split()[1], text)
    assert "4 passed" in python("-m", "pytest", "-q", cwd=tmp_path)


def test_the_driver_connects(write):
    (text,) = blocks(ROOT / "docs/drivers.md", "python")
    mission = write("m.yaml", "tree: {condition: $robot.battery == 0.8}")
    assert (
        missiontree.run(mission, plugins=[write("d.py", text)], connect=["battery=gauge"]).status == "success"
    )


@pytest.mark.parametrize(
    ("page", "start"),
    [
        ("command-line.md", "["),
        ("arm.md", "Tip(x=0.2"),
        ("navigation.md", "7"),
        ("localization.md", "[2. 0. 0.]"),
    ],
)
def test_the_python_example_runs(page, start, capsys):
    (text,) = blocks(ROOT / "docs" / page, "python")
    exec(text, {})
    assert capsys.readouterr().out.startswith(start)


def test_the_regression_test_passes_until_the_mission_changes(write, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    mission, robot = write("dock.yaml", "tree: {drive: {vx: 0.1, seconds: 1}}"), write("robot.yaml", ROBOT)
    missiontree.run(mission, robot, record="docking.mcap")
    example = {}
    exec(blocks(ROOT / "docs/record-resume-stress.md", "python")[0], example)
    example["test_the_docking_run_is_unchanged"]()
    write("dock.yaml", "tree: {drive: {vx: 0.2, seconds: 1}}")
    with pytest.raises(AssertionError, match="does not replay"):
        example["test_the_docking_run_is_unchanged"]()
