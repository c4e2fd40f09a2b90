"""Run what the README and the manual show, and check their links."""

import re

import pytest

from scm_core.drop import FIELDS
from service.settings import Settings
from tests.support.manual import blocks_of, run_examples
from tests.support.servers import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
TESTED_APART = ("tutorial", "calibration")
"""These pages are slow, and are run by tests that also judge what they print and write."""


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks_of(page) and page.stem not in TESTED_APART], ids=lambda page: page.name
)
def test_a_pages_examples_run_in_order(page, server, http, tmp_path):
    run_examples(page, server, http, tmp_path)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    assert page.name == "README.md" or f"({page.name})" in (ROOT / "docs" / "README.md").read_text()
    prose = re.sub(r"```.*?```", "", page.read_text(), flags=re.DOTALL)
    for target, anchor in re.findall(r"\]\((?!http)([^)#]+)#?([^)]*)\)", prose):
        assert (page.parent / target).exists(), target
        if anchor:
            headings = re.findall(r"^#+ (.*)", (page.parent / target).read_text(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]


def test_every_setting_and_drop_field_is_documented():
    operations, replies = ((ROOT / "docs" / name).read_text() for name in ("operations.md", "replies.md"))
    for name, field in Settings.model_fields.items():
        default = "" if field.default is None else str(field.default).lower().removesuffix(".0")
        assert f"| `SCM_{name.upper()}` | {default}" in operations
    assert [name for name in FIELDS if f"`{name}`" not in replies] == []


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_no_command_needs_an_activated_environment(page):
    commands = re.findall(r"^```(?:sh|console)\n(.*?)^```", page.read_text(), re.DOTALL | re.MULTILINE)
    assert not re.findall(r"(?:^|[$|&] )(?:[A-Z_]+=\S* )*(?:scm|python|pip|pytest) .*", "".join(commands), re.MULTILINE)
