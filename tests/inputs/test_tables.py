"""Tables as programs and people write them: each is read rightly, or refused with a cure that works."""

import shutil
import subprocess
from collections import Counter

import pytest
from helpers import DATA, table

from ilpdtl import InputError
from ilpdtl.inputs.descriptions import Subjects, read_annotations
from ilpdtl.inputs.gene_counts import FamilyWithTree, profile_of, read_gene_counts
from ilpdtl.inputs.missing import read_missing
from ilpdtl.read.notes import Notes
from ilpdtl.read.spelling import Spelling
from ilpdtl.read.text import Source

CASES = DATA / "tables-and-labels"
GENES = [("Alba_1", "Alba"), ("Brun_1", "Brun"), ("Cora_2", "Cora")]


@pytest.mark.parametrize("case", table(CASES / "cases.tsv"), ids=lambda case: case["case"])
@pytest.mark.slow
def test_tables_and_labels(run, tmp_path, case):
    shutil.copytree(CASES / case["case"], tmp_path, dirs_exist_ok=True)
    result = run(*case["arguments"].split(), "-o", "out", code=0 if case["costs"] else 1)
    assert [word for word in case["message_names"].split("|") if word not in result.stderr] == []
    if case["costs"] not in ("", "ok"):
        assert [row["cost"] for row in table("out/summary.tsv")] == case["costs"].split()
    if case["check"]:
        subprocess.run(["sh", "-c", case["check"]], check=True)


def annotations(text, chosen="", name="t", notes=None):
    subjects = Subjects()
    subjects.add(["OG1"], GENES)
    return read_annotations([Source(name, text, chosen=chosen)], subjects, notes or Notes())


MD5 = "0123456789abcdef" * 2
MATCH = "Alba_1\t" + MD5 + "\t412\t{}\tX1\t{}\t8\t395\t1E-4\tT\t03-05-2025"


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("OG1\tsugar pump, large\n", "sugar pump, large"),
        ("OG1  sugar pump, large\nOG2 kinase; subunit 1\n", "sugar pump, large"),
        ("family function\nOG1 sugar pump\n", "sugar pump"),
        ("Family ID   Size   Gene function\nOG1         12     sugar pump\n", "sugar pump"),
        ('"family" "size" "annotation"\n"7" "OG1" 12 "sugar pump"\n', "sugar pump"),
        ('size\tannotation\n"OG1"\t12\t"sugar pump"\n', "sugar pump"),
        ("gene\tproduct\nAlba_1\tAlba_1\tsugar pump\n", "sugar pump"),
        (",0,1\n0,OG0,kinase\n1,OG1,sugar pump\n", "sugar pump"),
        ('"","V1","V2"\n"1","OG9","kinase"\n"2","OG1","sugar pump"\n', "sugar pump"),
        ("1\tOG9\tkinase\n2\tOG1\tsugar pump\n", "sugar pump"),
        ('Functions of each gene\n\nProduct;Length;Locus tag\n"sugar\npump";2;Alba_1\n', "sugar pump"),
        ("sugar pump\tOG1\n", "sugar pump"),
        ('OG1\t"5 pump\nOG2\tkinase\n', '"5 pump'),
        ("OG1\tpump # 2\n", "pump # 2"),
        (
            "locus_tag\tftype\tlength_bp\tgene\tproduct\nAlba_1\tgene\t2\tx\t\nAlba_1\tCDS\t2\tx\tpump\n",
            "pump",
        ),
        ("# COG\tfunc\tname\nOG1\tG\tsugar pump\n", "sugar pump"),
        (MATCH.format("Pfam", "sugar pump"), "sugar pump"),
        (MATCH.format("Coils", "Coil") + "\t-\t-\n" + MATCH.format("Pfam", "-") + "\tIPR1\tpump", "pump"),
        ("#query\tscore\tCOG_category\tPreferred_name\nAlba_1\t9\tCOG1348\tnifH\n", "nifH"),
        ("family\tcategory\nOG1\tAMR\n", "AMR"),
    ],
)
def test_annotations(text, words):
    assert annotations(text).of_family(["OG1"], GENES).text == words


@pytest.mark.parametrize(
    ("heading", "cell", "functions"),
    [
        ("category", "AMR", ("AMR",)),
        ("category", "J", ("J",)),
        ("COG_category", "JK", ("Translation", "Transcription")),
        ("COG_category", "COG1348", ()),
    ],
)
def test_only_cog_categories_are_spelt_out(heading, cell, functions):
    assert (
        annotations(f"family\tproduct\t{heading}\nOG1\tpump\t{cell}\n").families["OG1"].functions == functions
    )


@pytest.mark.parametrize(
    ("text", "shown", "chosen"),
    [
        ("OG1\tAMR\tpump\n", "1 'OG1', 2 'AMR', 3 'pump'", "3"),
        ("family\tbest hit\tmy words\nOG1\tQ9X\tpump\n", "2 'best hit', 3 'my words'", "my words"),
        ("family\tsize\tnote\nOG1\t4\tpump\n", "2 'size', 3 'note'", "Note"),
        ("a\tb, c\td\nOG1\tpump\tx\n", "2 'b, c'", "b, c"),
    ],
)
def test_an_ambiguous_table_is_refused_until_its_column_is_named(text, shown, chosen):
    with pytest.raises(InputError, match=f"{shown}.*--annotations t:COLUMN"):
        annotations(text)
    assert annotations(text, chosen).families["OG1"].text == "pump"
    with pytest.raises(InputError, match="None is called '9'"):
        annotations(text, "9")


@pytest.mark.parametrize("text", ["family,annotation\nOG1,pump, large\n", "gene\tproduct\nAlba_1\tx\tpump\n"])
def test_text_is_never_cut_short(text):
    with pytest.raises(InputError, match=r"line 2, column 1: this row has more cells"):
        annotations(text)


def test_rows_about_nothing_are_counted_and_a_genomes_table_is_its_own():
    notes = Notes()
    found = annotations("gene\tproduct\n1\tpump\n8\tx\n9\ty\n", name="d/Brun.tsv", notes=notes)
    assert list(found.genes) == [("Brun_1", "Brun")]
    assert "passed over: 2; first '8' at d/Brun.tsv, line 3" in notes.lines()[0]


def small_families(text, chosen="", tree=("OG1", "AAB")):
    with_trees = [FamilyWithTree([tree[0]], profile_of(tree[1]))]
    found = read_gene_counts(
        [Source("t", text, chosen=chosen)], Spelling("ABC"), with_trees, False, Notes(), {}
    )
    return Counter({"".join(species): count for species, count in found.small.items()})


@pytest.mark.parametrize(
    "text",
    [
        '"A" "B" "C"\n"OG1" 2 1 0\n"OG2" 0 1 2\n"OG3" 1 0 0\n',
        '"","family","A","B","C","Total"\n"1","OG1",2,1,0,3\n"2","OG2",0,1,2,3\n"3","OG3",1,0,0,1\n',
        "family\tA\tB\tC\n5\tOG1\t2\t1\t0\n7\tOG2\t0\t1\t2\n8\tOG3\t1\t0\t0\n",
        "Counts\n\nC;B;A;Family ID;Desc\n0;1,0;2;OG1;x\n2;1;;OG2;x\n0;0;1;OG3;x\n2;2;3;Total;\n",
        "#Family\tA.faa\tB.faa\tc.faa\nOG1\t2\t1\t0\nOG2\t0\t1\t2\nOG3\t1E+00\t0\t0\n",
        "A\tB\tC\n2\t1\t0\n0\t1\t2\n1\t0\t0\n",
        "cluster\tA\tB\tC\nc1\t2\t1\t0\nc2\t0\t1\t2\nc3\t1\t0\t0\n",
        "# Species\tGenes\tAlg.-Conn.\tA.faa\tB.faa\tC.faa\n"
        "2\t3\t1\ta,b\tc\t*\n2\t3\t1\t*\td\te,f\n1\t1\t1\tg\t*\t*\n",
        '"Gene","Annotation","No. isolates","QC","A","B","C"\n"OG1","a, b","2","","a1\ta2","b1",""\n'
        '"OG2","a, b","2","","","b2","c1\tc2"\n"OG3","c","1","","a3","",""\n',
    ],
)
def test_gene_counts(text):
    assert small_families(text) == {"BCC": 1, "A": 1}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("family\tA\tB\nx\t1\t0\nx\t0\t1\n", "line 3, column 1: the family 'x' has a row already"),
        ("family\tA\tB\nx\t1\t0\ny\t0\t1\t1\n", "line 3, column 1: this row has more cells"),
        ("family\tA\tA\nx\t1\t0\n", "'A' has several columns"),
        ("family\tZ\tA\tB\nx\t1\t1\t0\n", "the species tree lacks 'Z'"),
        ("one\ttwo\tA\tB\nx\ty z\t1\t0\n", "--gene-counts t:COLUMN"),
    ],
)
def test_gene_counts_that_are_refused(text, words):
    with pytest.raises(InputError, match=words):
        small_families(text)


def test_a_tree_is_known_by_its_files_name_without_endings(run, write):
    files = "-s", write("s", "((A,B),C);"), "-g", write("OG1.aln.fa.treefile", "((A_1,B_1),C_1);")
    counts = write("counts", "family\tA\tB\tC\nOG1\t1\t1\t0\nOG2\t1\t0\t0\n")
    run("estimate", *files, "--gene-counts", counts, "--formats", "none", "-o", "out")
    small = {row["branch"]: row["copies_in_small_families"] for row in table("out/genomes.tsv")}
    assert [small[name] for name in "ABC"] == ["1", "0", "0"]


SUMMARY = "# The lineage dataset is: {}_odb10\n# BUSCO notation for file /d/A.fna\n\tC:{}%[S:70.0%]\n"
BOTH_MODELS = "Name\tCompleteness_General\tContamination\tCompleteness_Specific\tCompleteness_Model_Used\n"


@pytest.mark.parametrize(
    "texts",
    [
        ["Name\tCompleteness_General\tContamination\nA\t99.2\t1\n"],
        ["Name\tCompleteness_Specific\tContamination\nA\t99.2\t1\n"],
        [BOTH_MODELS + "A\t50\t1\t99.2\tNeural Network (Specific Model)\n"],
        [BOTH_MODELS + "A\t99.2\t1\t50\tGradient Boost (General Model)\n"],
        ["accession\tcheckm_completeness\tcheckm2_completeness\nA\t99.2\tnone\n"],
        [SUMMARY.format("bacteria", 90), SUMMARY.format("vibrionales", 99.2)],
        [SUMMARY.format("bacteria", 99.2)],
        ["Input_file\tDataset\tComplete\tMissing\nA.fna\tx\t99.2\t0\nB.fna\tRun failed; check logs\n"],
        ["genome\tpercent_missing\nA\t0.8\n"],
        ["genome\t% missing\nA\t0,8\n"],
        ["genome\tmissing\n\t%\nA\t0.8\n"],
        ["A:0.008\n"],
        ['"missing"\n"A" 0.008\n'],
    ],
)
def test_missing(texts):
    found = read_missing([Source("t", text) for text in texts], Spelling("AB"), Notes())
    assert found == pytest.approx({"A": 0.008})


@pytest.mark.parametrize(
    "text", ["A\t0\t0.2\n", "genome\tgaps\tlacking\nA\t0\t0.2\n", "a1\tb\tc\nA\t0\t0.2\n"]
)
def test_missing_is_not_taken_from_the_second_of_several_columns(text):
    with pytest.raises(InputError, match="--missing t:COLUMN"):
        read_missing([Source("t", text)], Spelling("AB"), Notes())
    assert read_missing([Source("t", text, chosen="3")], Spelling("AB"), Notes()) == {"A": 0.2}


@pytest.fixture
def dated(run, write):
    """Gives the ages of x and y under a table, or the refusal."""

    def under(text, columns="", code=0):
        files = "-s", write("s", "((A,B)x,(C,D)y)r;"), "-g", write("g", "((A_1,B_1),(C_1,D_1));")
        said = run("reconcile", *files, "--ages", write("t", text) + columns, "-o", "out", code=code).stderr
        return (
            said if code else [float(row["time"]) for row in table("out/events.tsv") if row["branch"] in "xy"]
        )

    return under


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("2 # constraints\nmrca(A,B) b(-80,-60)\ny u(-90) # at least 90\n", ""),
        ("3\nA 2000\nx b(1920, 1940)\nmrca(C,D) 1905\n", ""),
        ("A,B -80:-60\nC,D NA:-90\n", ""),
        ("4 1\n((A,B) 'B(60, 80, 0.01, 0.025)', (C,D) 'L(90, 0.1, 1)') 'G(2,3)';\n", ""),
        ("((A,B)<80>60,(C,D)>90)U(200);\n", ""),
        ("x 70 60 80\ny 95 90 100\n", ":3,4"),
        ("where\tfrom\tto\nx\t80\t60\ny\t100\t90\n", ":to,from"),
        ("min\tmax\nx\t60\t80\ny\t90\tNA\n", ""),
    ],
)
def test_ages(dated, text, columns):
    x, y = dated(text, columns)
    assert 60 <= x <= 80 and y >= 90


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("x 70 60 80\n", "--ages t:COLUMN,COLUMN"),
        ("1\nmrca(A,B) l(60)\n", "negative numbers"),
        ("2\nA 1999\nB 2000\n", "all species must have one date"),
        ("((A,B),(C,D));", "no calibration"),
    ],
)
def test_ages_that_are_refused(dated, text, words):
    assert words in dated(text, code=1)


def test_a_named_column_belongs_to_the_run(run, write):
    files = "-s", write("s", "(A,B);"), "-g", write("g", "(a,b);"), "-o", "out"
    write("m:n", "a\tB\tA\nb\tA\tA\n")
    run("reconcile", *files, "-m", "m:n:3")
    assert table("out/summary.tsv")[0]["duplications"] == "1"
    assert "the maps input" in run("reconcile", *files, "-m", "m:n:2", "--resume", code=1).stderr


@pytest.mark.parametrize(
    "text",
    [
        "accession\tinfraspecific_name\torganism_name\nA\tstrain=1\tAlba alba\n",
        "Organism Name,Assembly Name,Assembly Accession\nAlba alba,ASM1,A\n",
        "A.faa\tAlba alba\n",
        "Alba alba\tA\n",
    ],
)
def test_display_names(run, write, text):
    files = "-s", write("s", "(A,B);"), "-g", write("g", "(A_1,B_1);")
    run("reconcile", *files, "--display-names", write("t", text), "-o", "out")
    assert [row["name"] for row in table("out/nodes.tsv")] == ["n1", "Alba alba", "B"]


@pytest.mark.parametrize(
    ("genes", "words"),
    [
        ("((A;0_1,_R_B;1_1),c;2_1);", ()),
        ("((A;0_1,B;1_1),C;2_1);\n" * 3, ["--samples"]),
        ("((x,_R_y),z);", ["-m", "m"]),
        ("((A_1,_R_B_1),c_1);", ["--drop-unknown"]),
        ("((1[&&NHX:S=a],2[&&NHX:S=b]),3[&&NHX:S=c]);", ()),
    ],
)
def test_labels_that_programs_have_changed(run, write, genes, words):
    write("m", "x\ta\ny\tb\nz\tc\n")
    run("reconcile", "-s", write("s", "((A,B),C);"), "-g", write("g", genes), *words, "-o", "out")
    assert sorted(row["species"] for row in table("out/genes.tsv")) == ["A", "B", "C"]
    assert [row["cost"] for row in table("out/summary.tsv")] == ["0"]


def test_case_tells_species_and_inner_nodes_apart_where_it_can(run, write):
    files = "-s", write("s", "((Ab,aB),C);"), "-o", "out"
    assert "could be any of" in run("reconcile", *files, "-g", write("g", "(ab_1,C_1);"), code=1).stderr
    words = "-g", write("g", "(Ab_1,aB_c);"), "--constraints", write("t", "N1\tN2\n")
    assert "'N1' is not in the species tree" in run("reconcile", *files, *words, code=1).stderr
