"""The manual is held against the program."""

import re
from argparse import ArgumentParser
from pathlib import Path

import pytest

import reduction
from app.cli.run import COMMANDS
from app.window.actions import ACTIONS
from reduction.checks.kinds import KINDS
from widgets.dialogs.manual import anchor, contents

ROOT = Path(__file__).parents[1].resolve()
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md")), ROOT / "resources" / "CREDITS.md"]
FLAG = r"(?<![\w-])--?[a-z][a-z-]*"


def text(name):
    return (ROOT / "docs" / name).read_text(encoding="utf-8")


def prose(page):
    return re.sub(r"```.*?```", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)


def links(page):
    for link in re.findall(r"\]\((?!https?:)([^)]+)\)", prose(page)):
        path, _, heading = link.partition("#")
        yield (page.parent / path).resolve() if path else page, heading


def flags_of(command):
    command.declare(parser := ArgumentParser(add_help=False))
    return {flag for action in parser._actions for flag in action.option_strings}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_and_picture_resolves_within_what_is_installed(page):
    for target, heading in links(page):
        assert target.exists()
        assert target in PAGES or target.is_relative_to(ROOT / "docs")
        if heading:
            assert heading in map(anchor, re.findall(r"^#+ (.+)", prose(target), re.MULTILINE)), target.name


def test_every_page_is_listed_and_every_picture_shown():
    assert set(contents()) == set(PAGES)
    assert set((ROOT / "docs").rglob("*.png")) <= {target for page in PAGES for target, _ in links(page)}


@pytest.mark.parametrize("command", COMMANDS, ids=lambda command: command.name)
def test_the_commands_page_gives_each_command_its_own_flags(command):
    rows = [line.split(" | ") for line in text("commands.md").splitlines() if line.startswith("| `")]
    [usage] = [row[0] for row in rows if row[0].startswith(f"| `pztplate {command.name} ")]
    named = [row[0] for row in rows if len(row) == 3 and f"`{command.name}`" in row[1]]
    general = [row[0] for row in rows if len(row) == 3 and row[1].startswith("All ")]
    own = set(re.findall(FLAG, " ".join([usage, *named])))
    assert own <= flags_of(command) <= own | set(re.findall(FLAG, " ".join(general)))


def test_the_scripting_page_has_every_public_name_and_its_example_runs(monkeypatch, capsys):
    page = text("scripting.md")
    assert [name for name in reduction.__all__ if not re.search(f"`{name}[`(]", page)] == []
    code, printed = re.findall(r"```\w+\n(.*?)```", page, re.DOTALL)
    monkeypatch.chdir(ROOT / "docs" / "example")
    exec(code, {})
    assert capsys.readouterr().out == printed


def test_the_table_of_warnings_is_the_registry_of_kinds():
    rows = [line for line in text("reviewing.md").splitlines() if line.startswith("| `")]
    assert rows == [f"| `{kind}` | {traits.raised_if} | {traits.remedy} |" for kind, traits in KINDS.items()]


def test_every_menu_item_that_the_manual_names_exists():
    items = [f"{action.menu}/{action.text}".replace("&", "").replace("/", " ▸ ") for action in ACTIONS]
    menus = "|".join({item.partition(" ▸ ")[0] for item in items} - {""})
    named = {
        path for page in PAGES for path in re.findall(rf"\*((?:{menus}) ▸ [^*]+)\*", " ".join(prose(page).split()))
    }
    assert named
    assert [path for path in named if not any(item.startswith(path) for item in items)] == []
