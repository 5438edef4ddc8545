import re
from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def links_of(page):
    """Returns the file and the anchor of each link that stays in the project."""
    return re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text(encoding="utf-8"))


def test_the_pages_have_links_to_follow():
    assert sum(len(links_of(page)) for page in PAGES) > 50


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.relative_to(ROOT).as_posix())
def test_links_lead_somewhere(page):
    for file, anchor in links_of(page):
        target = page.parent / file if file else page
        assert target.exists(), file
        assert not anchor or anchor in anchors(target), f"{file}#{anchor}"


def test_the_files_that_the_development_page_names_exist():
    page = (ROOT / "docs/development.md").read_text("utf-8")
    names = re.findall(r"`([\w/]+/(?:\w+\.(?:py|js|json))?)`", page.partition("## Real recordings")[0])
    assert len(names) > 40
    package = ROOT / "server" / "handwire"
    homes = [ROOT, package, package / "serve", package / "softhand", package / "solvers"]
    assert [name for name in names if not any((home / name).exists() for home in homes)] == []
