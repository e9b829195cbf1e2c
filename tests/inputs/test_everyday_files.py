"""Files as other programs and people leave them, each with the result that is right."""

import gzip
import shutil
import zipfile
from pathlib import Path

import pytest
from helpers import DATA, parse, table

import ilpdtl
from ilpdtl.inputs.missing import read_missing
from ilpdtl.read import limits, stream
from ilpdtl.read.notes import Notes
from ilpdtl.read.spelling import Spelling
from ilpdtl.read.text import from_text

CASES = DATA / "everyday-files"
SPECIES = "(((A,B),(C,D)),(E,F));"
VERTICAL, MOVED = "((A_1,B_1),(C_1,D_1));\n", "((A_1,(B_1,E_1)),(C_1,D_1));\n"


def costs():
    return {row["family"]: row["cost"] for row in table("out/summary.tsv")}


@pytest.fixture
def reconcile(run, write):
    """Saves the files, and gives the messages of a run on them."""

    def invoke(files, *words, code=0):
        for name, text in ({"s.nwk": SPECIES} | files).items():
            write(name, text)
        return run("reconcile", "-s", "s.nwk", *words, "-o", "out", "--formats", "none", code=code).stderr

    return invoke


@pytest.mark.parametrize("case", table(CASES / "cases.tsv"), ids=lambda case: case["case"])
@pytest.mark.slow
def test_everyday_files(run, tmp_path, case):
    shutil.copytree(CASES / case["case"], tmp_path, dirs_exist_ok=True)
    words = case["arguments"].split()
    result = run(*words, *["-o", "out"] * (words[0] != "verify"), code=0 if case["costs"] else 1)
    assert [word for word in case["message_names"].split("|") if word not in result.stderr] == []
    if case["costs"] not in ("", "ok"):
        assert list(costs().values()) == case["costs"].split()
        assert {row["status"] for row in table("out/summary.tsv")} == {"optimal"}


JANE = """#NEXUS
begin host; tree * h = ((T. alba,T. alba minor)Clade one,'K major'); endblock;
begin parasite; tree * p = ((L. una,L.  bina),L. una bis); endblock;
begin distribution; range {}
endblock;"""


@pytest.mark.parametrize(
    "links",
    [
        "L. una:T. alba, L. bina:T. alba minor, L. una bis:K major;",
        "L. una : T. alba\nL. bina : T. alba minor\nL. una bis : K major\n;",
        "'L. una': 'T. alba',\n L._una_bis: K_major,\n L. bina: T. alba minor,",
    ],
)
def test_janes_names_may_hold_spaces(links):
    result = ilpdtl.reconcile(JANE.format(links))
    homes = {event.gene_node: event.branch for event in result.events if event.kind == "leaf"}
    assert homes == {"L. una": "T. alba", "L.  bina": "T. alba minor", "L. una bis": "K major"}


@pytest.mark.parametrize("hosts", ["T. alba K major", "T. alba, K major", "T. alba, L. una: K major"])
def test_several_hosts_with_spaces(hosts):
    result = ilpdtl.reconcile(JANE.format(f"L. una: {hosts}, L. bina: T. alba minor, L. una bis: K major;"))
    assert {"L. una@T. alba", "L. una@K major"} <= {event.gene_node for event in result.events}


def test_a_misspelt_host_is_named_whole():
    with pytest.raises(ilpdtl.InputError, match=r"'T\. alba minnor'.*Did you mean 'T\. alba minor'"):
        ilpdtl.reconcile(JANE.format("L. una:T. alba, L. bina:T. alba minnor, L. una bis:K major;"))


def test_corepa_takes_keys_in_links_and_ranks_as_zones():
    text = (CASES / "corepa-nexus/pair.nex").read_text().replace("mite1\tTavo", "P2 H2")
    assert ilpdtl.reconcile(text).cost == 4
    ranked = ilpdtl.reconcile(text.replace("H1\t0\t0", "H1 1 1").replace("H4\t0\t0", "H4 2 2"))
    assert "1 constraint" in " ".join(ranked.notes)
    tree = ranked.dated_tree()
    assert tree.distance("anc1") < tree.distance("anc2")


LINKS = {("P", "A"), ("P", "E"), ("Q", "B"), ("R", "C")}


@pytest.mark.parametrize(
    "text",
    [
        '"","P","Q","R"\n"A",1,0,0\n"B",0,1,0\n"C",0,0,1\n"E",1,0,0\n',
        '"P" "Q" "R"\n"A" 1 0 0\n"B" 0 1 0\n"C" 0 0 1\n"E" 1 0 0\n',
        "Links\n\nparasite;A;B;C;E\nP;TRUE;FALSE;FALSE;TRUE\nQ;FALSE;TRUE;FALSE;FALSE\nR;;;TRUE;\n",
        "\tP\tQ\tR\nA\t12\t0\t0\nB\t0\t3\t0\nC\t0\t0\t1\nE\t2\t0\t0\n",
        "host,symbiont\nA,P\nE,P\nB,Q\nC,R\n",
    ],
)
def test_links_of_hosts_and_parasites(text):
    events = ilpdtl.reconcile(SPECIES, "((P,Q),R);", mapping=text).events
    assert {(e.gene_node.partition("@")[0], e.branch) for e in events if e.kind == "leaf"} == LINKS


def test_faults_in_a_table_of_links_are_named():
    with pytest.raises(ilpdtl.InputError, match="line 4, column 1: 'maybe' says nothing"):
        ilpdtl.reconcile(SPECIES, "((P,Q),R);", mapping="sep=,\n,P,Q,R\nA,1,0,0\nB,0,maybe,0\nC,0,0,1\n")
    result = ilpdtl.reconcile(SPECIES, "((P,Q),R);", mapping="parasite host\nP A\np. E\nQ B\nR C\n")
    assert "'p.' is not in the tree, though 'P' is" in " ".join(result.notes)


def test_two_species_of_a_gene_are_hosts_only_if_so_said(reconcile):
    files = {"g": "((P,Q),R);", "m": "P A\nP E\nQ B\nR C\n"}
    assert "--host-parasite" in reconcile(files, "-g", "g", "-m", "m", code=1)
    assert "has 2 hosts" in reconcile(files, "-g", "g", "-m", "m", "--host-parasite")
    listed = ilpdtl.reconcile(SPECIES, files["g"], mapping={"P": ["A", "E"], "Q": "B", "R": "C"})
    assert costs() == {"g": str(listed.cost)}


@pytest.mark.parametrize(
    "text",
    [
        "Orthogroup\tA\tB\tZ\tC\nOG1\tx1, x2\ty1\t\tz1\n",
        '"Gene","Annotation","No. isolates","Avg group size nuc","A","B","C"\n'
        '"g","a, b","3","9","x1\tx2","y1","z1"\n',
        "# Species\tGenes\tAlg.-Conn.\tA.faa\tB.faa\tC.faa\tD.faa\n3\t4\t0.5\tx1,x2\ty1\tz1\t*\n",
        "A 2 x1 x2\nB 1 y1\nC 1 z1\n",
        "A: x1, x2\nB: y1\nC: z1\n",
        "*\tC\nx*\tA\n*y1\tB\n",
        "x1\tA\nx*\tB\nx2*\tA\ny*\tB\nz1\tC\n",
    ],
)
def test_tables_with_many_genes_a_row(text):
    events = ilpdtl.reconcile(SPECIES, "(((x1,x2),y1),z1);", mapping=text).events
    homes = {event.gene_node: event.branch for event in events if event.kind == "leaf"}
    assert homes == {"x1": "A", "x2": "A", "y1": "B", "z1": "C"}


def test_a_genome_that_the_tree_lacks_is_named_or_dropped():
    mapping = "Gene,Non-unique Gene name,Annotation,Z,A,B\ng,,,z,x,y\n"
    with pytest.raises(ilpdtl.InputError, match="'z' is given the species 'Z'"):
        ilpdtl.reconcile(SPECIES, "((x,y),z);", mapping=mapping)
    assert ilpdtl.reconcile(SPECIES, "((x,y),z);", mapping=mapping, drop_unknown=True).cost == 0


@pytest.mark.parametrize(
    ("text", "leaves", "lengths"),
    [
        ("((a:0,1,b:1,5E-05)0,98:0,25,c:2):0,0;", "a b c", "0.0 0.25 0.1 1.5E-05 2"),
        ("((1:0,10,2:0,20):0,30,3:0,40);", "1 2 3", "0.30 0.10 0.20 0.40"),
        ("((1:1,2),3:2);", "1 2 3", "1 2"),
        ("((1:1,2:1):1,3:2);", "1 2 3", "1 1 1 2"),
        ("((a:1,2),b:0.5);", "a 2 b", "1 0.5"),
        (" 3 1\n((a #1,b)$2,c) '>.06<.08';\n//end of file\n", "a b c", ""),
    ],
)
def test_numbers_and_marks_in_trees(text, leaves, lengths):
    tree = parse(text)
    assert [tree.labels[leaf] for leaf in tree.leaves] == leaves.split()
    assert list(filter(None, tree.lengths)) == lengths.split()


@pytest.mark.parametrize(
    ("text", "supports"),
    [
        ("((a:0,1,b:0,1)0,98:0,25,c:0,2);", [0.98]),
        ("((a:1:100,b:1:100):2:41,c:1:100);", [41]),
        ("((a,b)Node2/80.5/97,c)Node1;", [97]),
        ("((a,b)'88.0:g__X',c);", [88]),
        ("((a:1[&&NHX:B=1],b:2):3[&&NHX:B=3],c);", []),
        ("((a:1,b:2):1[&&NHX:B=1],(c,d):3[&&NHX:B=0.5]);", [1, 0.5]),
    ],
)
def test_supports(text, supports):
    assert list(parse(text).supports().values()) == supports


def test_a_second_colon_on_leaves_alone_is_no_support():
    with pytest.raises(ilpdtl.InputError, match="single quotes"):
        parse("((chr1:100:0.1,b:0.1):0.2,c:0.1);")


def test_convert_keeps_supports_of_every_kind(run, write):
    tree = "((a,b)[&posterior=0.9],(c,d)x[&&NHX:B=70]);"
    assert run("convert", write("t", tree), "--to", "newick").stdout == "((a,b)0.9,(c,d)x[&&NHX:B=70]);\n"


@pytest.mark.parametrize(
    ("text", "families"),
    [
        (f"2\tOG1\tFastTree\t{VERTICAL}2\tOG2\tFastTree\t{MOVED}", {"OG1": "0", "OG2": "3"}),
        (f"2\tOG1\tFastTree\t{MOVED}", {"OG1": "3"}),
        (f"OG1\t{VERTICAL[:-1]}\tH4sI\nOG2\t{MOVED[:-1]}\tH4sJ\n", {"OG1": "0", "OG2": "3"}),
        (f"run\tfamily\ttree\nx\t7\t{VERTICAL}y\t8\t{MOVED}", {"7": "0", "8": "3"}),
    ],
)
def test_a_table_of_trees(reconcile, text, families):
    reconcile({"t.tsv": text}, "-g", "t.tsv")
    assert costs() == families


def test_a_row_without_a_tree_fails_alone(reconcile):
    text = f"2\tOG1\tFastTree\t{MOVED}2\tOG2\tFastTree\t\n2\tOG3\tFastTree\t(A_1,,B_1);\n"
    errors = reconcile({"t.tsv": text}, "-g", "t.tsv", code=3)
    assert costs() == {"OG1": "3", "OG2": "", "OG3": ""}
    assert "line 2, column 1: this row has no tree" in errors and "line 3, column 21" in errors


ALE = (CASES / "ale-beside-iqtree/iqtree/famA.ufboot.ale").read_text()
ALE = ALE.replace("Alba", "A").replace("Brun", "B").replace("Cora", "C")
ALE = ALE.replace("Dora", "D").replace("Elma", "E").replace("Fura", "F")
LOG = "Iteration\tPosterior\tpsi\n0\t-1\t{}"
CONSENSUS = "#NEXUS\nbegin trees;\ntree con_50_majrule = {}tree con_50_majrule = {}end;\n"


@pytest.mark.parametrize(
    ("names", "flags", "families"),
    [
        ({"a.treefile": MOVED, "a.ufboot.ale": ALE}, (), ["a"]),
        ({"a.treefile": MOVED, "a.ufboot.ale": ALE}, ["--samples"], ["a.ufboot"]),
        ({"a.ufboot": MOVED * 3, "a.ufboot.ale": ALE}, (), ["a.ufboot"]),
        ({"a.nwk": MOVED, "a.nwk.ale": ALE, "b.ale": ALE}, (), ["a", "b"]),
        (
            {"a.tre": MOVED, "a.phy": " 2 3\nA ACG\n", "a.log": "done", "a.nex": "#NEXUS begin data;"},
            (),
            ["a"],
        ),
        ({"a.tre": MOVED, "s.nwk": SPECIES}, (), ["a"]),
        ({"s.nwk": SPECIES, "trees/a.tre": MOVED, "trees/s.nwk": SPECIES}, (), ["a"]),
        ({"species.nwk": "((A,B),C);", "trees/a.tre": MOVED}, (), ["a"]),
        ({"a.tre": MOVED, "my_species_tree.txt": SPECIES}, (), ["a"]),
        (
            {"a.con.tre": CONSENSUS.format("(A_1,B_1,(C_1,D_1)0.9);\n", "(A_1,B_1,(C_1,D_1));\n")},
            (),
            ["a.con"],
        ),
        ({"a.con.tre": CONSENSUS.format(VERTICAL, MOVED)}, (), ["a.con_1", "a.con_2"]),
        ({f"{x}.chain{n}.treelist": MOVED for x in "ab" for n in (1, 2)}, ["--samples"], ["a", "b"]),
        ({"a_1.treelist": MOVED, "a_2.treelist": MOVED}, ["--samples"], ["a"]),
        ({"og1.treelist": MOVED, "og2.treelist": VERTICAL}, ["--samples"], ["og1", "og2"]),
        ({"chain1.treelist": MOVED, "chain2.treelist": MOVED, "bpcomp.con.tre": MOVED}, ["--samples"], ["g"]),
        ({f"a_run_{n}.trees": LOG.format(MOVED) for n in (1, 2)}, ["--samples"], ["a"]),
        ({f"a{run}.trees": LOG.format(MOVED) for run in ("", "_run_1", "_run_2")}, ["--samples"], ["a"]),
    ],
)
def test_which_files_are_families(reconcile, names, flags, families):
    reconcile({f"g/{name}": text for name, text in names.items()}, "-g", "g", *flags)
    assert list(costs()) == families


def test_a_broken_tree_among_alignments_is_still_reported(reconcile):
    files = {"g/a.tre": MOVED, "g/a.fa": ">A\nAC\n", "g/b.tre": ">A\nAC\n", "g/more/c.tre": MOVED}
    messages = reconcile(files, "-g", "g", code=3)
    assert "FASTA" in messages and "subfolders were not searched: 1; first 'g/more'" in messages


@pytest.mark.parametrize("kind", ["", "zip", "gztar"])
def test_an_archive_gives_what_its_folder_gives(reconcile, write, kind):
    for name in ("Orthogroups/a", "WorkingDirectory/b", "other/c"):
        write(f"g/{name}.nwk", MOVED)
    reconcile({}, "-g", shutil.make_archive("packed", kind, base_dir="g") if kind else "g")
    assert sorted(costs()) == ["a", "b", "c"]


@pytest.mark.parametrize("kind", ["", "zip", "gztar"])
def test_the_species_tree_of_a_packed_study_is_no_family(run, write, kind):
    species, _ = write("study/tree.nwk", SPECIES), write("study/genes/a.nwk", MOVED)
    given = shutil.make_archive("packed", kind, base_dir="study") if kind else "study"
    run("reconcile", "-s", species, "-g", given, "-o", "out")
    assert costs() == {"a": "3"}


def test_an_option_that_lists_things_may_be_repeated(run, write):
    files = "-s", write("s", "(A,B,(C,(D,E)));"), "-g", write("g", VERTICAL), "-o", "out"
    run("reconcile", *files, "--outgroup", "D", "--outgroup", "E", "--formats", "dated", "--formats", "trees")
    assert Path("out/species.nwk").read_text().startswith("((D,E)")
    assert Path("out/dated").exists() and Path("out/trees").exists()
    assert "given twice" in run("reconcile", *files, "-s", "s", code=2).stderr


def test_an_archive_of_too_many_files_is_refused_before_any_is_unpacked(reconcile, monkeypatch):
    with zipfile.ZipFile("many.zip", "w") as archive:
        for number in range(4):
            archive.writestr(f"{number}.nwk", MOVED)
    monkeypatch.setattr(limits, "MOST_UNPACKED_FILES", 3)
    monkeypatch.setattr(shutil, "copyfileobj", None)
    assert "limit of 3 files" in reconcile({}, "-g", "many.zip", code=1)


@pytest.mark.parametrize(
    "form", ["{} \n", "{}\t\r\n", "{} ", "{}", "{}\r", "{} [a tree]\n", "9\t-1\t{}\t2\n"]
)
@pytest.mark.parametrize("packing", ["", "gz", "zip"])
def test_a_sample_may_be_larger_than_a_file(reconcile, write, monkeypatch, form, packing):
    for module in ("limits", "stream", "text"):
        monkeypatch.setattr(f"ilpdtl.read.{module}.MOST_BYTES", 1000)
    monkeypatch.setattr(stream, "_STRETCH", 200)
    data = (form.format(MOVED.strip()) * 200).encode()
    write("a.trees", gzip.compress(data) if packing == "gz" else data)
    given = shutil.make_archive("a", "zip", base_dir="a.trees") if packing == "zip" else "a.trees"
    assert "trees of the burn-in were dropped: 50" in reconcile(
        {}, "-g", given, "--samples", "--burn-in", 0.25
    )
    assert costs() == {"a": "3"}


def test_a_fault_far_along_one_line_of_trees_has_its_column(reconcile, monkeypatch):
    monkeypatch.setattr(stream, "_STRETCH", 200)
    text = MOVED.strip() * 50 + "(A_1,,B_1);"
    assert f"line 1, column {text.index(',,') + 2}" in reconcile({"t": text}, "-g", "t", "--samples", code=1)


BUSCO = """# BUSCO version is: 5.4.7
# Summarized benchmarking in BUSCO notation for file /data/{}
# BUSCO was run in mode: genome

\t***** Results: *****

\tC:{}%[S:70.0%,D:1.0%],F:1.5%,M:2.0%,n:124
\t99\tComplete BUSCOs (C)
"""
CHECKM = """[2024-01-01 10:00:00] INFO: Reading HMM info from file.
----------------------------------------------------------
  Bin Id    Marker lineage    # genomes    5+   Completeness   Contamination
----------------------------------------------------------
  A      k__Bacteria (UID203)   5449       0       80.00           1.00
  B        root (UID1)          5656       0       100.00          0.00
----------------------------------------------------------
[2024-01-01 10:00:01] INFO: { Current stage: 0:00:01 || Total: 0:00:01 }
"""


@pytest.mark.parametrize(
    "texts",
    [
        [CHECKM],
        [BUSCO.format("A.fna.gz", 80.0), BUSCO.format("B.faa", 100.0)],
        [BUSCO.format("A_genomic.fna", 80.0) + BUSCO.format("B.fasta", 100.0)],
        ['{"parameters": {"in": "/d/A.fa"}, "results": {"one_line_summary": "C:80.0%[S:80.0%]"}}', "B 0\n"],
        ["A\t{'marker lineage': 'root', 'Completeness': 80.0}\nB\t{'Completeness': 100.0}\n"],
        [
            "Input_file\tDataset\tComplete\tSingle\tDuplicated\tFragmented\tMissing\tn_markers\n"
            "A.fna.gz\tbacteria_odb10\t80.0\t79.0\t1.0\t5.0\t15.0\t124\nZ.fna\tRun failed; check logs\n"
            "B.fna.gz\tbacteria_odb10\t100.0\t100.0\t0.0\t0.0\t0.0\t124\n"
        ],
    ],
)
def test_summaries_of_completeness(texts):
    sources = [from_text(text, "summary") for text in texts]
    assert read_missing(sources, Spelling("AB"), Notes()) == pytest.approx({"A": 0.2, "B": 0})


def test_missing_takes_buscos_folders(run, write):
    for name in "AB":
        write(f"busco/{name}/short_summary.specific.bacteria.{name}.txt", BUSCO.format(f"{name}.fna", 90))
        write(f"busco/{name}/logs/busco.log", "Done")
    words = "-s", write("s", SPECIES), "-g", write("g", MOVED), "--missing", "busco", "--dry-run"
    assert "count as complete: 4" in run("estimate", *words).stderr


DATED = "((A,B)x,(C,D)y)r;", "((A_1,B_1),((C_1,(A_2,B_2)),D_1));"


@pytest.mark.parametrize(
    "text",
    [
        "x\t2,6\t3,100\ny\t1,5\t2,4\n",
        "x;2,600;3,100\ny;1,500;2,400\n",
        'node,min,max\nx,"2,6","3,1"\ny,"1,5","2,4"\n',
        "min = X 2.6\nMRCA = X A B A\nmrca=Y C D # a fossil\nmax = Y 2.4\nmax = X 3.1\nmin = Y 1.5\nprime\n",
        "3\nA B 3.1 -1\nB A -1 2.6\nC D 2.4 1.5\n",
    ],
)
def test_ages_as_other_programs_have_them(run, write, text):
    run(
        "reconcile",
        "-s",
        write("s", DATED[0]),
        "-g",
        write("g", DATED[1]),
        "--ages",
        write("a", text),
        "-o",
        "o",
    )
    ages = {row["branch"]: float(row["time"]) for row in table("o/events.tsv") if row["kind"] == "speciation"}
    assert 2.6 <= ages["x"] <= 3.1 and 1.5 <= ages["y"] <= 2.4


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("x\t1,500\t2,000\n", "could be 1.500 or 1500"),
        ("mrca = X A B\nmin = Y 3\n", "no mrca is called 'Y'"),
        ("mrca = X A Q\nmin = X 3\n", "line 2, column 1: 'Q' is not in the species tree"),
        ("2\nA B 3 1\n", "followed by 1 calibration"),
    ],
)
def test_ages_that_are_refused(reconcile, text, words):
    assert words in reconcile({"g": MOVED, "a": text}, "-g", "g", "--ages", "a", code=1)


def test_every_table_of_constraints_holds(reconcile):
    files = {"g": MOVED, "one": "A+B E+F\n", "two": "E+F A+B\n"}
    assert "contradict" in reconcile(files, "-g", "g", "--constraints", "one", "--constraints", "two", code=1)


def test_gtdb_nodes_go_by_each_rank_and_by_their_label():
    species = "(((A,B)'100.0:f__F; g__G',C)'90.0:o__O',(D,E)'75.0:g__H');"
    for older in ("g__G", "f__F", "f__F; g__G", "100.0:f__F; g__G"):
        result = ilpdtl.reconcile(species, "(A_1,(D_1,E_1));", older_than=[(older, "g__H")])
        tree = result.dated_tree()
        assert tree.distance("f__F; g__G") < tree.distance("g__H")
    assert ilpdtl.reconcile(species, "(A_1,B_1);", outgroup="g__G").cost == 0


def test_verify_finds_the_histories_below_a_programs_folder(run, tmp_path):
    shutil.copytree(CASES / "verify-generax-folder", "generax")
    Path("generax/generax.log").write_text("Done")
    assert run("verify", "generax").stdout.count("valid:") == 1
    assert run("verify", *sorted(Path("generax/reconciliations").iterdir())).stdout.count("valid:") == 1
    Path("generax/reconciliations/cut.xml").write_text("")
    assert "cut.xml: the file is empty" in run("verify", "generax", code=1).stderr
