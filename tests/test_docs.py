"""The manual's links lead somewhere, and its commands give what it shows."""

import re
import shlex
import shutil
from collections import Counter
from pathlib import Path

import pytest
from helpers import DATA, DOCS, ROOT, blocks, table

PAGES = sorted([*ROOT.glob("*.md"), *DOCS.glob("*.md")])


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


def is_shown_in(path, text):
    """Whether the rows of `text` are in the table, in the columns that its first row names."""
    names, *shown = (line.split() for line in text.splitlines())
    held = [[row[name] for name in names if row[name]] for row in table(path)]
    return bool(shown) and all(row in held for row in shown)


@pytest.fixture
def follow(run):
    """Runs a page's commands beside a copy of the example. Gives what they print."""
    shutil.copytree(DATA / "example", "test-data/example")
    shutil.copy(DATA / "impossible.recphyloxml", "test-data")

    def commands_of(page):
        lines = [shlex.split(line) for block in blocks(page, "sh") for line in block.splitlines()]
        return "".join(
            run(*words, code=words[0] == "verify").stdout for program, *words in lines if program == "ilpdtl"
        )

    return commands_of


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_a_file_and_a_heading(page):
    for name, anchor in re.findall(r"\]\(([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / name if name else page
        assert target.exists(), name
        assert not anchor or anchor in anchors(target), (name, anchor)


def test_lines_are_short_and_folders_small():
    assert [line for page in PAGES for line in page.read_text().splitlines() if len(line) > 200] == []
    modules = Counter(path.parent for ending in ("py", "pyx") for path in ROOT.glob(f"ilpdtl/**/*.{ending}"))
    assert max(modules.values()) <= 22


@pytest.mark.slow
def test_the_guide(follow):
    assert "IMPOSSIBLE IN TIME" in follow("guide.md")
    assert is_shown_in("results-corrected/summary.tsv", blocks("guide.md", "text")[1])
    assert is_shown_in("results-guide/summary.tsv", blocks("guide.md", "text")[2])
    assert is_shown_in("results-guide/events.tsv", blocks("outputs.md", "text")[0])
    needed = "gene_node kind branch needed\ng3 transfer Clostridium yes\ng4 transfer Clostridium yes"
    assert is_shown_in("results-needed/events.tsv", needed)
    assert is_shown_in("results-needed/support.tsv", "family optimal_histories\ntangled 2")
    assert "(Escherichia_1,Salmonella_1)0.2" in Path("results-samples/trees/doubtful.nwk").read_text()
    assert Path("results-guide/transferred.pdf").read_bytes().startswith(b"%PDF")


@pytest.mark.slow
def test_the_page_on_hosts(follow):
    follow("hosts.md")
    assert is_shown_in("results-lice/events.tsv", "kind branch recipient\ntransfer Sparrow Gull")
    assert is_shown_in("results-lice-costs/regions.tsv", "duplications transfers losses\n0 1 0\n3 0 10")
    assert is_shown_in("results-lice-test/significance.tsv", "trials as_cheap\n1000 3")


@pytest.mark.parametrize(("page", "status"), [("estimate.md", "estimated"), ("dating.md", "proven optimal")])
@pytest.mark.slow
def test_the_pages_on_whole_studies(follow, page, status):
    assert f"60 families: 60 {status}" in follow(page)


@pytest.mark.slow
def test_the_page_on_the_root(follow):
    assert "Every other rooting is rejected" in follow("root.md")
    assert table("results-root/rootings.tsv")[0]["outgroup"] == blocks("root.md", "text")[0].split()[4]


def test_the_python_example(capsys):
    exec(blocks("python.md", "python")[0], {})
    assert capsys.readouterr().out.startswith("optimal 6\n")


def test_the_python_example_of_a_study(capsys, monkeypatch):
    monkeypatch.chdir(ROOT)
    exec(blocks("python.md", "python")[1], {})
    assert capsys.readouterr().out == "1 Vibrio\n"
