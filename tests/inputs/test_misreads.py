"""Files that could be read wrongly in silence, and cures that must work when they are followed."""

import json
import shutil
from pathlib import Path

import pytest
from helpers import DATA, EXAMPLE, table
from test_inputs import homes

import ilpdtl


def test_a_dotted_species_is_not_taken_for_a_shorter_one():
    found = homes("((E_coli_K12_p1,E_coli_p2),Vib_1_p3);", "((E_coli,E_coli.K12),Vib.1);")
    assert found == {"E_coli_K12_p1": "E_coli.K12", "E_coli_p2": "E_coli", "Vib_1_p3": "Vib.1"}
    with pytest.raises(ilpdtl.InputError, match="could belong to any of"):
        homes("(A_1_2_p,B);", "((A.1_2,A_1.2),B);")


@pytest.mark.parametrize(
    "comment",
    ["label=40", "!color=#ff0000,bootstrap=40", '"My Values"="99/40",height=3', "BS=40,rate=0.1,x={1,2}"],
)
def test_figtrees_supports(comment):
    genes = f"#NEXUS\nbegin trees; tree t = [&R] (((A,C)[&{comment}]:1,B)[&{comment}]:1,D); end;"
    found = [ilpdtl.reconcile("(((A,B),C),D);", genes, collapse_below=x).cost for x in (40, 41)]
    assert found == [4, 0]


def cost_with(run, write, option, text, code=0):
    """1 if x may be younger than y, and 2 if not."""
    files = (
        "-s",
        write("s", "((A,B)x,(C,D)y)r;"),
        "-g",
        write("g", "((A_1,B_1),C_1);"),
        option,
        write("t", text),
    )
    said = run("reconcile", *files, "--transfer-cost", 1, "--loss-cost", 2, "-o", "out", code=code).stderr
    return said if code else int(table("out/summary.tsv")[0]["cost"])


@pytest.mark.parametrize(
    ("option", "text", "cost"),
    [
        ("--constraints", "younger\tolder\ny\tx\n", 2),
        ("--constraints", "# younger older\nx y\n", 1),
        ("--constraints", "node older_than\nx y\n", 2),
        ("--constraints", "node younger_than\nx y\n", 1),
        ("--constraints", '"family","Older node","Younger node","weight"\n"f","A+B","y",0.5\n', 2),
        ("--constraints", "f1,x,y,0.5\n", 2),
        ("--constraints", "x\ty\t3\tfrom a fossil, 1999\n", 2),
        ("--constraints", "x y # see Smith, 1999; p. 4\n", 2),
        ("--ages", "node\tmax\tmin\nx\t\t7\ny\t7\t\n", 2),
        ("--ages", "#node max min\nx - 7\ny 7 -\n", 2),
        ("--ages", "node age\nx 7\ny 6\n", 2),
        ("--ages", "node age\nx 6\ny 7\n", 1),
        ("--ages", 'Calibrations\nMin age (Ma);Clade;Max age (Ma);Source\n7;x;;"a; b"\n;y;7\n', 2),
        ("--ages", '"node" "age.min" "age.max" "soft.bounds"\n"1" "x" 7 NA FALSE\n"2" "y" NA 7 FALSE\n', 2),
        ("--ages", "taxon1,taxon2,min,max,weight\nA,B,7,9,1\nC,D,1,7,1\n", 2),
        ("--ages", "x 7 - a fossil\ny - 7 an island\n", 2),
        ("--ages", "# --ages: least and greatest age, both allowed; - for no bound\nx 7 -\ny - 7\n", 2),
    ],
)
def test_a_header_is_honoured(run, write, option, text, cost):
    assert cost_with(run, write, option, text) == cost


@pytest.mark.parametrize(
    ("option", "text"),
    [
        ("--constraints", "donor recipient\nx y\n"),
        ("--constraints", "node name\nx y\n"),
        ("--ages", "node from to\nx 7 9\n"),
        ("--ages", "node min ceiling\nx 7 9\n"),
        ("--ages", "node age max\nx 7 9\n"),
        ("--ages", "what when\nx 7\n"),
    ],
)
def test_a_header_that_cannot_be_understood_is_refused(run, write, option, text):
    said = cost_with(run, write, option, text, code=1)
    assert "t, line 1" in said
    assert "cannot be understood" in said


@pytest.mark.parametrize(
    "mapping", ["gene,best_hit,species\ng1,B,A\ng2,A,B\n", "g1\tA # checked\ng2\tB  # by hand\n"]
)
def test_headers_and_remarks_of_a_mapping(mapping):
    assert homes("(g1,g2);", "(A,B);", mapping=mapping) == {"g1": "A", "g2": "B"}


def test_a_misread_in_a_folder_of_format_1_is_solved_again(run, tmp_path):
    shutil.copytree(DATA / "format-1", "out")
    journal = Path("out/state/families.jsonl")
    first, *others = journal.read_text().splitlines(keepends=True)
    journal.write_text(first.replace('"Vibrio_3"', '"Vibrio*LOST"') + "".join(others))
    said = run("reconcile", *EXAMPLE, "-o", "out", "--resume", "--formats", "html").stderr
    assert said.count("so it is solved again") == 1
    assert json.loads(journal.read_text().splitlines()[-1])["summary"]["cost"] == "16"


BINARY, GENES = "((A,B),(C,D));", "((A_1,B_1),C_1);"
UNROOTED = "(A,B,(C,D));"
# The species tree, the gene tree and the options; the words of the cure; and all three once it is followed.
CURES = [
    ((UNROOTED, GENES, ""), "--outgroup A,B", (UNROOTED, GENES, "--outgroup A,B")),
    ((UNROOTED, GENES, ""), "write [&R] before", (f"[&R]{UNROOTED}", GENES, "--resolve-species")),
    ((f"[&U]{BINARY}", GENES, ""), "change [&U] to [&R]", (f"[&R]{BINARY}", GENES, "")),
    ((f"[&U]{BINARY}", GENES, ""), "--outgroup", (f"[&U]{BINARY}", GENES, "--outgroup C,D")),
    (("((A,B,C),D);", GENES, ""), "Add --resolve-species", (None, None, "--resolve-species")),
    (
        ("(A,(B,C,D),E);", GENES, ""),
        "root it with --outgroup",
        (None, None, "--resolve-species --outgroup E"),
    ),
    (
        ("((A,B),(C,(D,E)));", GENES, "--outgroup C,D"),
        "also has 'E'. Add those",
        (None, None, "--outgroup C,D,E"),
    ),
    (("((A:1,B:1):1,C:2);", GENES, "--dated --outgroup A"), "Leave out --outgroup", (None, None, "--dated")),
    (("((A:1,B:2):1,C:2);", GENES, "--dated"), "leave out --dated", (None, None, "")),
    (("((A:2,B:2):-1,C:1);", GENES, "--dated"), "positive length", ("((A:2,B:2):1,C:3);", None, "--dated")),
    ((BINARY, "(A_1,Z_1);", ""), "--drop-unknown", (None, None, "--drop-unknown")),
    ((BINARY, "(A_B,C_1);", ""), "--species-from prefix or suffix", (None, None, "--species-from prefix")),
    ((BINARY, "(A_1[&&NHX:S=A],B_1);", ""), "--species-from prefix", (None, None, "--species-from prefix")),
    ((BINARY, "(A_1[&&NHX:S=Z],B_1[&&NHX:S=B]);", ""), "--drop-unknown", (None, None, "--drop-unknown")),
    ((BINARY, "(A_1,B_1,C_1);", "--strict"), "say so with --reroot", (None, None, "--strict --reroot")),
    ((BINARY, "((A,B)0.9,C);", "--collapse-below 70"), "-below 0.7", (None, None, "--collapse-below 0.7")),
    (
        (BINARY, "(((A,B)[&x=1,y=2],C),D);", "--collapse-below 1"),
        "to 'support'",
        (None, "(((A,B)[&support=1,y=2],C),D);", "--collapse-below 1"),
    ),
    ((BINARY, "(A_1,B_1,C_1);", "--method paper"), "'auto' or 'ilp'", (None, None, "--method ilp")),
    (
        (BINARY, "[FAMILIES]\n- f\ngene_tree = s\n", ""),
        "Give it with --gene-list",
        (None, "(A,B);", "--gene-list old"),
    ),
]


@pytest.mark.parametrize(("before", "cure", "after"), CURES)
def test_a_cure_works_when_followed(run, write, before, cure, after):
    def attempt(species, genes, options, code):
        files = "-s", write("s", species or before[0]), "-g", write("g", genes or before[1])
        return run("reconcile", *files, *options.split(), "-o", "out", "--formats", "none", code=code)

    write("old", before[1])
    assert cure in attempt(*before, code=1).stderr
    assert "proven optimal" in attempt(*after, code=0).stdout
