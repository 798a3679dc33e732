"""The manual's Markdown, as pages, blocks, links and anchors."""

import re
from pathlib import Path
from typing import NamedTuple

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md")), ROOT / "benchmarks/README.md"]
each_page = {"argnames": "page", "argvalues": PAGES, "ids": lambda page: page.relative_to(ROOT).as_posix()}

_FENCE = re.compile(r"^```(\w*) *(.*)\n((?:.*\n)*?)```$", re.MULTILINE)


class Block(NamedTuple):
    language: str
    mark: str  # what follows the language
    line: int  # of the opening fence
    text: str


def blocks(page):
    text = page.read_text("utf-8")
    return [Block(each[1], each[2], text.count("\n", 0, each.start()) + 1, each[3]) for each in _FENCE.finditer(text)]


def prose(page):
    return _FENCE.sub("", page.read_text("utf-8"))


def links(page):
    """The targets of links and pictures, but for those on the web."""
    targets = re.findall(r'(?:\]\(|src=")([^)"\s]+)', re.sub(r"`[^`\n]*`", "", prose(page)))
    return [target for target in targets if "://" not in target]


def anchors(page):
    """As GitHub makes them from the headings."""
    headings = re.findall(r"^#+ (.*)", prose(page), re.MULTILINE)
    return {re.sub(r"[^\w\- ]", "", heading.lower()).replace(" ", "-") for heading in headings}
