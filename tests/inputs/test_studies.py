"""A real study's files, as other programs left them."""

import io
import json
import os
import shlex
import shutil
import tarfile
import zipfile
from pathlib import Path

import pytest
from helpers import DATA, PEERS, SHARED, blocks, needs_shared, table

import ilpdtl
from ilpdtl.read import limits

SPECIES = "(((A,B),(C,D)),E);"
NO_EVENT, DUPLICATION = "(A_1,B_1,(C_1,D_1)99);\n", "(A_1,A_2,B_1);\n"


def costs(folder="out"):
    return {row["family"]: row["cost"] for row in table(f"{folder}/summary.tsv")}


@pytest.fixture
def files(write):
    def save(folder, contents):
        for name, text in contents.items():
            write(f"{folder}/{name}", text)
        return folder

    return save


@pytest.mark.parametrize("case", table(DATA / "study-files" / "cases.tsv"), ids=lambda case: case["case"])
@pytest.mark.slow
def test_study_files(run, tmp_path, case):
    shutil.copytree(DATA / "study-files" / case["case"], tmp_path, dirs_exist_ok=True)
    result = run("reconcile", *case["arguments"].split(), "-o", "out", code=0 if case["costs"] else 1)
    assert [word for word in case["message_names"].split("|") if word not in result.stderr] == []
    if case["costs"]:
        assert list(costs().values()) == case["costs"].split()
        assert {row["status"] for row in table("out/summary.tsv")} == {"optimal"}
        assert "q1=" not in Path("out/species.nwk").read_text()


def nexus(*trees):
    return "#NEXUS\nbegin trees;\n" + "".join(f"tree t = [&U] {tree}" for tree in trees) + "end;\n"


def two_runs(names):
    """For each pattern, the files of two families. The one marked with ! is the final tree."""
    return {
        pattern.strip("!").format(family): (
            (nexus(tree) if "con.tre" in pattern else tree)
            if "!" in pattern
            else "(E_1,E_2,(E_3,E_4));(not a tree"
        )
        for family, tree in (("famA", NO_EVENT), ("famB", DUPLICATION))
        for pattern in names.split()
    }


PROGRAMS = {
    "IQ-TREE": two_runs(
        "!{}.treefile {}.contree {}.ufboot {}.log {}.iqtree {}.bionj {}.ckp.gz {}.splits.nex"
    ),
    "RAxML-NG": two_runs(
        "!{}.raxml.support {}.raxml.bestTree {}.raxml.mlTrees {}.raxml.log {}.raxml.bootstraps"
    ),
    "RAxML": two_runs("!RAxML_bestTree.{} RAxML_info.{} RAxML_result.{}.RUN.0 RAxML_parsimonyTree.{}"),
    "PhyML": two_runs(
        "!{}_phyml_tree.txt {}_phyml_stats.txt {}_phyml_boot_trees.txt {}_phyml_boot_stats.txt"
    ),
    "MrBayes": two_runs("!{}.con.tre {}.run1.t {}.run2.t {}.run1.p {}.mcmc {}.trprobs"),
    "a folder each": two_runs("!{}/aln.fa.treefile {}/aln.fa.log"),
    "GeneRax": two_runs("!results/{}/geneTree.newick results/{}/stats.txt reconciliations/{}.nhx"),
}
LEFTOVERS = {
    "famA.fasta": ">A_1\nACGT\n",
    "slurm-1.out": "Job (1) done\n",
    "famA.nex": "#NEXUS\nbegin data;end;",
}


def pack(folder, kind):
    return shutil.make_archive("packed", kind, base_dir=folder) if kind else folder


@pytest.mark.parametrize("archive", ["", "zip", "gztar"])
@pytest.mark.parametrize("program", PROGRAMS)
def test_a_folder_of_results_gives_its_trees(run, write, files, program, archive):
    folder = files("runs", PROGRAMS[program] | LEFTOVERS)
    run("reconcile", "-s", write("s", SPECIES), "-g", pack(folder, archive), "-o", "out", "--formats", "none")
    assert costs() == {"famA": "0", "famB": "2"}


@pytest.mark.parametrize(
    "words", ["-g runs/*", "--genes=runs/famA.treefile runs/famB.treefile", "-g 'runs/*.treefile'"]
)
def test_what_a_shell_makes_of_a_pattern(run, write, files, words):
    files("runs", PROGRAMS["IQ-TREE"])
    words = ["-g", *sorted(Path().glob("runs/*"))] if words == "-g runs/*" else shlex.split(words)
    run("reconcile", "-qs", write("s", SPECIES), *words, "-o", "out")
    assert costs() == {"famA": "0", "famB": "2"}
    assert (
        "unexpected extra argument" in run("reconcile", "-s", "s", "stray", *words, "-o", "x", code=2).stderr
    )


def test_a_run_that_did_not_finish_is_a_failed_family(run, write, files):
    files("runs", PROGRAMS["IQ-TREE"] | {"famC.log": "started", "famC.ckp.gz": "x", "famC.bionj": NO_EVENT})
    said = run("reconcile", "-s", write("s", SPECIES), "-g", "runs", "-o", "out", code=3).stderr
    assert "family famC: runs/famC.ckp.gz: this run has left no final tree" in said


def test_files_that_were_read_before_keep_their_names(run, write, files):
    files(
        "runs",
        {"a.raxml.bestTree": NO_EVENT, "b.fa.treefile": NO_EVENT, "c.nwk": NO_EVENT, "d.log": NO_EVENT},
    )
    run("reconcile", "-s", write("s", SPECIES), "-g", "runs", "-o", "out")
    assert list(costs()) == ["a.raxml", "b.fa", "c", "d"]


ORTHOFINDER = {
    "Log.txt": "Started",
    "Species_Tree/SpeciesTree_rooted_node_labels.txt": "((A.1,B)N1,C)N0;",
    "WorkingDirectory/Trees_ids/OG0000001_tree_id.txt": "(0_1,1_1);",
}
VERSION_2 = {
    "Resolved_Gene_Trees/OG0000001_tree.txt": "((A_1_x_C,B_y)n1,C_z)n0;",
    "Gene_Trees/OG0000001_tree.txt": "((A_1_x_C,C_z)0.9,B_y);",
}
VERSION_3 = {"Resolved_Gene_Trees/Resolved_Gene_Trees.txt": "OG0000001: ((A_1_x_C,B_y)n1,C_z)n0;\n"}


@pytest.mark.parametrize("archive", ["", "zip", "tar"])
@pytest.mark.parametrize(("version", "cost"), [(VERSION_2, "3"), (VERSION_3, "0")])
def test_orthofinder_results_as_one_argument(run, files, version, cost, archive):
    files("OrthoFinder/Results_Jan01", ORTHOFINDER | version)
    run("reconcile", "-s", pack("OrthoFinder", archive), "-o", "out", "--strict")
    assert costs() == {"OG0000001": cost}


@pytest.mark.parametrize("words", [["-s", "R"], ["-s", "s", "-g", "R/Resolved_Gene_Trees"]])
@pytest.mark.parametrize(
    ("tree", "cost"),
    [
        ("(((C_1:1,D_1:1)n1:1,B_1:1)n2:1,A_1:1)n0;", "0"),  # Only its root is wrong.
        ("((((A_1:0.9,C_1:1)n3:0.1,B_1:1)n1:1,D_1:1)n2:1,E_1:1)n0;", "0"),  # C_1 was grafted beside A_1.
        ("((((A_1:0.8,C_1:1)n3:0.1,B_1:1)n1:1,D_1:1)n2:1,E_1:1)n0;", "4"),
    ],
)
def test_a_resolved_tree_keeps_neither_its_root_nor_its_grafts(run, write, words, tree, cost):
    write("s", SPECIES)
    write("R/Species_Tree/SpeciesTree_rooted.txt", SPECIES)
    write("R/Resolved_Gene_Trees/OG0000001_tree.txt", tree)
    run("reconcile", *words, "-o", "out")
    assert list(costs().values()) == [cost]


GROUPS = {
    "Orthogroups/Orthogroups.tsv": "Orthogroup\tA.1\tB\tC\nOG0000001\tx_C\ty\tz\nOG0000002\ta\tb\t\n",
    "Orthogroups/Orthogroups_UnassignedGenes.tsv": "Orthogroup\tA.1\tB\tC\nOG3\t\t\tlone\nOG4\t\t\tmoved\n",
}


@pytest.mark.parametrize("archive", ["", "zip"])
@pytest.mark.parametrize(
    ("version", "count"),
    [
        (VERSION_2 | {"Phylogenetically_Misplaced_Genes/C.txt": "z\n"}, 3),
        (VERSION_3 | {"Phylogenetically_Misplaced_Genes/C.txt": "moved\n"}, 2),
        (VERSION_3 | {"Phylogenetically_Misplaced_Genes/C.txt": "C_moved\n"}, 2),
        (VERSION_3, 1),
    ],
)
@pytest.mark.slow
def test_pruned_genes_are_no_families_of_one(run, files, version, count, archive):
    given = pack(files("R", ORTHOFINDER | version | GROUPS), archive)
    run("estimate", "-s", given, "--formats", "none", "--time-limit", 0.1, "-o", "out")
    assert json.loads(Path("out/estimate.json").read_text())["small_families"] == count


def test_a_broken_row_of_orthofinder_3_fails_under_its_name(run, write):
    run(
        "reconcile",
        "-s",
        write("s", SPECIES),
        "-g",
        write("g", "OG1: (A,B;\nOG2: (A,B);\n"),
        "-o",
        "out",
        code=3,
    )
    assert costs() == {"OG1": "", "OG2": "0"}


@pytest.mark.parametrize("packed", [False, True])
def test_generax_families_with_their_mappings(run, write, files, packed):
    listed = "[FAMILIES] # made up\n" + "".join(
        f"- {name}\nalignment = x.fa\n{key} = study/t.nwk\nmapping = study/{name}.link # its own\n"
        for name, key in (("one", "starting_gene_tree"), ("two", "gene_tree"))
    )
    contents = {"t.nwk": "(a,b);", "one.link": "A:a\nB:b\n", "two.link": "a A\nb A\n"}
    files("study", contents | {"families.txt": listed + "- three\nstarting_gene_tree = __random__\n"})
    given = ("-g", pack("study", "zip")) if packed else ("--gene-list", "study/families.txt")
    said = run("reconcile", "-s", write("s", SPECIES), *given, "-o", "out", code=3).stderr
    assert costs() == {"one": "0", "two": "2", "three": ""}
    assert "families.txt, line 10, column 1: this family has no gene tree" in said


@pytest.mark.parametrize(
    "text",
    [
        "fam A\ta.nwk\n",
        "# my list\nfam A\ta.nwk\t0.5\tlooks odd\n#famB\ta.nwk\n",
        'file,family,note\na.nwk,fam A,"one, two"\n',
        '"family" "path"\n"1" "fam A" "a.nwk"\n',
        '"","Family","Tree file"\n"1","fam A","a.nwk"\n',
        "sep=;\nMy families;\nname;tree\nfam A;a.nwk # first\n",
    ],
)
def test_gene_lists(run, write, text):
    write("in/a.nwk", NO_EVENT)
    run("reconcile", "-s", write("s", SPECIES), "--gene-list", write("in/list", text), "-o", "out")
    assert costs() == {"fam A": "0"}


def test_a_listed_file_is_named_as_the_list_has_it(run, write):
    words = "reconcile", "-s", write("s", SPECIES), "--gene-list", write("in/list", "fam\ttrees/a.nwk\n")
    assert "Error: trees/a.nwk: cannot be read" in run(*words, "-o", "out", code=1).stderr


JANE = """HOSTTREE
1 2 3
2 4 5
3 6 7
4 null null
5 null null
6 null null
7 null null

HOSTNAMES
4 Pocket gopher
5 B
6 C
7 D

PARASITETREE
12 null null
10 11 14
11 12 13
13 null null
14 null null

PARASITENAMES
12 louse a

PHI
4 12
5 13
6 14
7
"""
CHEAP = {"transfer_cost": 1, "loss_cost": 2}
ZONES = "HOSTRANKS\n1 1\n2 2\n3 3\n"


@pytest.mark.parametrize(
    ("more", "cost"), [("", 1), ("HOSTRANKS\n1 1\n2 1\nPARASITERANKS\n10 1\n", 1), (ZONES, 2)]
)
def test_janes_tree_file(more, cost):
    result = ilpdtl.reconcile(JANE + more, **CHEAP)
    assert result.cost == cost
    assert ("louse a", "Pocket gopher") in {(event.gene_node, event.branch) for event in result.events}


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (JANE + ZONES + "PARASITERANKS\n10 1\n", "the section PARASITERANKS"),
        (JANE + "HOSTREGIONS\n1 1\nREGIONCOSTS\n1 2 4\n", "Remove the section REGIONCOSTS"),
        (JANE.replace("5 13\n", "5 99\n"), "line 28, column 1: the node '99' is not in its tree"),
        (JANE.replace("7 null null\n", ""), "'7' has no row of its own"),
        (JANE.replace("3 6 7", "3 6 5"), "is a child twice"),
        (JANE.partition("PHI")[0], "the section PHI is missing"),
    ],
)
def test_janes_refusals(text, words):
    with pytest.raises(ilpdtl.InputError, match=words):
        ilpdtl.reconcile(text)


def test_janes_nexus_with_zones_and_a_parasite_on_two_hosts():
    text = (
        "#nexus\nbegin host; tree * H = ((A:[3],B:[3]):[2],(C:[3],D:[3]):[3]):[1]; endblock;\n"
        "Begin Parasite; Tree P = (p,q); End;\nbegin distribution; range p:A, p:B, q : C; end;"
    )
    result = ilpdtl.reconcile(text, **CHEAP)
    assert {event.gene_node for event in result.events if event.kind == "leaf"} == {"p@A", "p@B", "q"}
    assert result.cost == 2


@needs_shared
@pytest.mark.parametrize(("name", "cost"), [("SFC", 33), ("RH", 64), ("COG4965", 60), ("COG3715", 85)])
def test_janes_public_files(name, cost):
    assert (
        ilpdtl.reconcile(SHARED / "data" / "host-parasite" / f"{name}.nex", transfer_loss=False).cost == cost
    )


def test_rangers_file_and_a_species_tree_alone(run, write):
    run("reconcile", "-s", write("input.trees", f"{SPECIES}\n[&U]((A,A),B);\n(A_B,B_A);\n"), "-o", "out")
    assert costs() == {"input_1": "2", "input_2": "0"}
    assert (
        "Give the gene trees with -g" in run("reconcile", "-s", write("s", SPECIES), "-o", "x", code=2).stderr
    )


@pytest.mark.parametrize("name", ["../escaped.nwk", "/escaped.nwk", "a/../../escaped.nwk", "..\\escaped.nwk"])
def test_an_archive_writes_nothing_outside_its_folder(run, write, tmp_path, monkeypatch, name):
    monkeypatch.setattr("tempfile.tempdir", str(tmp_path))
    with zipfile.ZipFile("in.zip", "w") as archive:
        archive.writestr(name if name[0] != "/" else f"{tmp_path}{name}", NO_EVENT)
    said = run("reconcile", "-s", write("s", SPECIES), "-g", "in.zip", "-o", "out", code=1).stderr
    assert "points outside the archive" in said
    assert not list(tmp_path.rglob("*escaped*"))


def test_links_and_lists_in_an_archive_reach_nothing_outside(run, write, tmp_path):
    outside = tmp_path / write("private.nwk", NO_EVENT)
    with tarfile.open("in.tar", "w") as archive:
        link = tarfile.TarInfo("link.nwk")
        link.type, link.linkname = tarfile.SYMTYPE, str(outside)
        archive.addfile(link)
        text = f"[FAMILIES]\n- a\ngene_tree = {outside}\n- b\ngene_tree = link.nwk\n".encode()
        listed = tarfile.TarInfo("families.txt")
        listed.size = len(text)
        archive.addfile(listed, io.BytesIO(text))
    said = run("reconcile", "-s", write("s", SPECIES), "-g", "in.tar", "-o", "out", code=1).stderr
    assert "the link 'link.nwk' was passed over" in said
    assert "is not in the archive" in said
    assert "2 families fail as a does" in said


@pytest.mark.parametrize("limit", ["MOST_BYTES", "MOST_UNPACKED_BYTES", "MOST_UNPACKED_FILES"])
def test_unpacking_has_limits(run, write, files, monkeypatch, limit):
    packed = pack(files("runs", PROGRAMS["IQ-TREE"]), "zip")
    monkeypatch.setattr(limits, limit, 10)
    assert (
        "passes the limit"
        in run("reconcile", "-s", write("s", SPECIES), "-g", packed, "-o", "out", code=1).stderr
    )


def test_a_damaged_archive(run, write, files):
    data = Path(
        pack(files("runs", {f"{i}.nwk": os.urandom(9000).hex() for i in range(9)}), "gztar")
    ).read_bytes()
    said = run(
        "reconcile", "-s", write("s", SPECIES), "-g", write("cut", data[:-9000]), "-o", "out", code=1
    ).stderr
    assert "cut: the archive is damaged" in said


def test_one_cause_is_told_once(run, write):
    genes = "".join(f"(A_1,Z{i}_1{',Y_1' * (i % 2)});\n" for i in range(30)) + "(A,B);\n(A,;\n"
    said = run("reconcile", "-s", write("s", SPECIES), "-g", write("g", genes), "-o", "out", code=3).stderr
    assert said.count("Error:") == 3
    assert "30 families fail as g_1 does" in said


@needs_shared
def test_verify_takes_the_species_tree_that_a_history_is_on(run):
    assert "valid: 0 duplications" in run("verify", PEERS / "two-species-trees.recphyloxml", "--joint").stdout


def test_verify_reads_an_archive(run, write):
    run("reconcile", "-s", write("s", SPECIES), "-g", write("g", NO_EVENT * 2), "-o", "out")
    assert run("verify", pack("out/recphyloxml", "zip")).stdout.count(".recphyloxml: valid") == 2


def test_the_recipes_of_the_guide(run, write, files):
    write("species.nwk", SPECIES)
    write("astral.nwk", "(A,(B,((C,D)1:0.5,E)1:0.5));")
    write("input.trees", SPECIES + NO_EVENT)
    write("pair.tree", JANE)
    write("families.txt", "[FAMILIES]\n- famA\nstarting_gene_tree = iqtree/famA.treefile\n")
    files("OrthoFinder/Results_Jan01", ORTHOFINDER | VERSION_3)
    for folder, program in {
        "iqtree": "IQ-TREE",
        "raxml": "RAxML-NG",
        "generax": "GeneRax",
        "mrbayes": "MrBayes",
    }.items():
        files(folder, PROGRAMS[program])
    recipes = blocks("recipes.md", "sh")
    assert len(recipes) >= 8
    for recipe in recipes:
        program, *words = shlex.split(recipe)
        assert (program, "\n" in recipe) == ("ilpdtl", False)
        assert "proven optimal" in run(*words).stdout
        shutil.rmtree("results")


@pytest.mark.parametrize("study", ["orthofinder", "phyml"])
def test_a_run_of_format_4_keeps_the_files_that_it_began_with(run, write, files, monkeypatch, study):
    files("R", ORTHOFINDER | VERSION_2)
    files("runs", {"a_phyml_tree.txt": NO_EVENT, "a_phyml_stats.txt": "Log-likelihood: -1"})
    words, code = (
        (["-s", "R"], 0) if study == "orthofinder" else (["-s", write("s", SPECIES), "-g", "runs"], 3)
    )
    with monkeypatch.context() as patch:
        patch.setattr("ilpdtl.commands.run.began_in", lambda _: 4)
        run("reconcile", *words, "-o", "out", code=code)
    run("reconcile", *words, "-o", "out", "--resume", code=code)
    assert costs() == ({"a_phyml_stats": "", "a_phyml_tree": "0"} if code else {"OG0000001": "0"})
