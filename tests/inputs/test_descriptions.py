"""--annotations, --display-names and --gene-counts, and the figures that use them."""

from pathlib import Path

import pytest
from helpers import EXAMPLE, table
from lxml import etree

EGGNOG = (
    "## emapper-2.1.12\n#query\tseed_ortholog\tCOG_category\tDescription\tPreferred_name\n"
    "Vibrio_4\t1.X\tV\tEfflux <pump>\ttetA\nVibrio_9\t1.Y\t-\t-\t-\n## 2 queries scanned\n"
)


def texts(path):
    return [element.text for element in etree.parse(path).iter("{*}text")]


@pytest.mark.parametrize(
    ("rows", "words"),
    [(EGGNOG, "tetA: Efflux <pump>"), ("tangled\t=a, b\n", "'=a, b"), ("tangled,pump\n", "pump")],
)
def test_annotations_reach_the_genes(run, write, rows, words):
    run("reconcile", *EXAMPLE, "--annotations", write("a", rows), "-o", "out")
    genes = {(row["family"], row["gene"]): row["annotation"] for row in table("out/genes.tsv")}
    assert genes["tangled", "Vibrio_4"] == words and genes["vertical", "Bacillus_1"] == ""


def test_only_the_first_row_can_be_a_header(run, write):
    files = "-s", write("s", "(A,B);"), "-g", write("gene.nwk", "(A_1,B_1);")
    run("reconcile", *files, "--annotations", write("a", "family\tfunction\ngene\tpump\n"), "-o", "out")
    assert {row["annotation"] for row in table("out/genes.tsv")} == {"pump"}


def test_pictures_show_the_display_names_and_tables_keep_the_ids(run, write):
    names = write("names", "id\tname\nVibrio\tV. <cholerae> & co\nBacillus+Listeria\tRods\nYeti\tnone\n")
    said = run("reconcile", *EXAMPLE, "--display-names", names, "--formats", "svg,overview,itol", "-o", "out")
    assert "'Yeti'" in said.stderr
    for picture in ("out/overview.svg", "out/svg/tangled.svg"):
        assert "V. <cholerae> & co" in texts(picture) and "Vibrio" not in texts(picture)
    assert {row["node"]: row["name"] for row in table("out/nodes.tsv")}["Bacillales"] == "Rods"
    assert "Vibrio" in {row["branch"] for row in table("out/events.tsv")}
    for file in Path("out/itol").glob("*.txt"):
        head, _, rows = file.read_text().partition("\nDATA\n")
        assert head.splitlines()[1] == "SEPARATOR TAB"
        assert all(row.split("\t")[0] in Path("out/itol/tree.nwk").read_text() for row in rows.splitlines())
    assert "Vibrio\tV. <cholerae> & co" in Path("out/itol/labels.txt").read_text()


@pytest.mark.parametrize(
    ("flag", "rows", "words"),
    [
        ("--display-names", "Vibro\tV\n", "t, line 1, column 1: no row names a species"),
        ("--display-names", "Vibrio\tV\nVibrio\tW\n", "t, line 2, column 1: 'Vibrio' has another name"),
        ("--gene-counts", "family\tX\tY\na\t1\t1\n", "the header names no species"),
        ("--gene-counts", "family\tVibrio\tBacilus\na\t1\t1\n", "Did you mean 'Bacillus'"),
        ("--gene-counts", "family\tVibrio\na\t1\nb\t2\nc\t-1\n", "t, line 4, column 1: '-1' is no count"),
    ],
)
def test_a_bad_table_is_refused_with_its_place(run, write, flag, rows, words):
    assert words in run("estimate", *EXAMPLE, flag, write("t", rows), "-o", "out", code=1).stderr


def test_the_listed_runs_of_mrbayes_are_one_family(run, write):
    trees = "((A_1,B_1),C_1,D_1);\n", "((A_1,C_1),B_1,D_1);\n" * 3
    rows = "".join(f"x.nex.run{n}.t\t{write(f'{n}.dat', text)}\n" for n, text in enumerate(trees, 1))
    files = "-s", write("s", "((A,B),(C,D));"), "--gene-list", write("list", rows)
    run("reconcile", *files, "--samples", "--formats", "trees", "-o", "out")
    assert [row["family"] for row in table("out/summary.tsv")] == ["x.nex"]
    assert "0.25" in Path("out/trees/x.nex.nwk").read_text()
