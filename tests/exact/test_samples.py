"""Bootstrap and posterior samples: the optimum over all their trees, and the files that hold them."""

import gzip
import json
import re
from decimal import Decimal
from pathlib import Path
from random import Random

import pytest
import twins
from helpers import COSTS, ODD_COSTS, SHARED, costs_of, needs_shared, random_newick, small_cases, table

import ilpdtl
from ilpdtl.read import stream

SPECIES = "(((A,B),C),(D,E));"
USUAL, RARE = "((A_1,C_1),B_1,(D_1,E_1));", "((A_1,B_1),C_1,(D_1,E_1));"
# The rare tree needs no event. It pays 2 * -log10(1/4) for the one split that it does not share.
SAMPLE, COST = [USUAL, RARE, USUAL, USUAL], "1.204"


def random_sample(random, species=(3, 5), genes=(1, 6), trees=(1, 6)):
    """Trees that differ from the first by a few swapped leaves."""
    names = [f"S{i}" for i in range(random.randint(*species))]
    leaves = [f"{random.choice(names)}_{i}" for i in range(random.randint(*genes))]
    first, sample = random_newick(leaves, random), []
    for _ in range(random.randint(*trees)):
        moved = random.sample(leaves, min(len(leaves), random.choice((0, 2, 2, 3))))
        swap = dict(zip(moved, moved[1:] + moved[:1], strict=True))
        sample.append(re.sub(r"\w+", lambda name, swap=swap: swap.get(name[0], name[0]), first))
    return random_newick(names, random), sample


@pytest.mark.parametrize("method", ["auto", "ilp", "brute-force"])
@pytest.mark.parametrize("case", small_cases("sample"))
def test_reference_cases(case, method):
    result = ilpdtl.reconcile(
        case["species"],
        "\n".join(case["genes"]),
        **costs_of(case),
        samples=True,
        sample_weight=0,
        method=method,
    )
    assert (result.status, result.cost, result.tree_penalty) == ("optimal", case["cost"], 0)


@pytest.mark.parametrize("seed", range(60))
def test_the_optimum_equals_that_of_listing_every_tree(seed):
    random = Random(seed)
    species, sample = random_sample(random)
    weight, options = (0, 0.5, 2, 5)[seed % 4], costs_of({"costs": random.choice(COSTS + ODD_COSTS)})
    options |= {"transfer_loss": seed % 7 > 0, "unsampled": seed % 5 == 0}
    penalties = dict(twins.amalgamations(sample, weight))
    each = {tree: ilpdtl.reconcile(species, tree, **options, support=False).cost for tree in penalties}
    cost = min(each[tree] + penalty for tree, penalty in penalties.items())
    for method in ("auto", "ilp", "brute-force"):
        result = ilpdtl.reconcile(
            species, sample, **options, samples=True, sample_weight=weight, method=method
        )
        assert (result.status, result.cost, result.lower_bound) == ("optimal", cost, cost)
        clades = twins.clades_of(twins.nested(re.sub(r"\)[\d.]+", ")", result.to_newick())))
        (tree,) = (tree for tree in penalties if twins.clades_of(twins.nested(tree)) == clades)
        assert (result.tree_penalty, result.cost) == (penalties[tree], each[tree] + penalties[tree])


def test_larger_samples_that_conflict_with_time_equal_brute_force():
    conflicts = 0
    for seed in range(40):
        species, sample = random_sample(Random(seed), (6, 8), (25, 40), (5, 20))
        auto, brute = (
            ilpdtl.reconcile(species, sample, samples=True, method=m) for m in ("auto", "brute-force")
        )
        assert (auto.status, auto.cost) == ("optimal", brute.cost)
        conflicts += auto.cost > auto.undated_cost
    assert conflicts >= 5


def nexus(trees, remark="[&U]", leaf=""):
    genes = sorted(set(re.findall(r"\w+", trees[0])))
    rows = (re.sub(r"\w+", lambda gene: f"{genes.index(gene[0]) + 1}{leaf}:1.5e-02", tree) for tree in trees)
    keys = ",\n".join(f"  {number} {gene}" for number, gene in enumerate(genes, 1))
    commands = "".join(
        f"tree gen.{n} [&lnP=-1.5,posterior=2] = {remark} {row}\n" for n, row in enumerate(rows)
    )
    return f"#NEXUS\n[ID: 1;\n]\nbegin trees;\ntranslate\n{keys};\n{commands}end;\n"


def ale(trees):
    sides = [twins.branches_of(twins.nested(tree)) for tree in trees]
    sets = {clade: n for n, clade in enumerate(sorted(set().union(*sides), key=sorted), 1)}
    genes = {gene: n for n, gene in enumerate(sorted(set().union(*sets)), 1)}
    pairs = [(a, b) for a in sets for b in sets if sets[a] < sets[b] and not a & b and a | b in sets]
    splits = [(sets[a | b], sets[a], sets[b], sum({a, b, a | b} <= tree for tree in sides)) for a, b in pairs]
    sections = {
        "constructor_string": [[trees[0]]],
        "observations": [[len(trees)]],
        "Bip_counts": [
            (n, sum(c in tree for tree in sides)) for c, n in sets.items() if 1 < len(c) < len(genes) - 1
        ],
        "Bip_bls": [(n, 0.5) for n in sets.values()],
        "Dip_counts": [row for row in splits if row[3]],
        "last_leafset_id": [[len(sets)]],
        "leaf-id": genes.items(),
        "set-id": [(n, ":", *map(genes.get, clade)) for clade, n in sets.items()],
        "END": [],
    }
    return "".join(
        f"#{name}\n" + "".join("\t".join(map(str, row)) + "\n" for row in rows)
        for name, rows in sections.items()
    )


LINES = "\n".join(SAMPLE) + "\n"
FORMS = {
    "newick": LINES,
    "one line": "".join(SAMPLE),
    "no final semicolon": LINES.rstrip(";\n"),
    "lengths and supports": LINES.replace("_1", "_1:0.25").replace("),", ")97:1E-6,"),
    "quotes and comments": re.sub(r"(\w+)", r" '\1' [a [nested] remark]", LINES),
    "windows": ("\ufeff" + LINES.replace("\n", "\r\n")).encode(),
    "utf-16": LINES.encode("utf-16"),
    "gzip": gzip.compress(LINES.encode()),
    "rooted elsewhere": LINES.replace(RARE, "(A_1,(B_1,(C_1,(D_1,E_1))));"),
    "doubled parentheses": LINES.replace(RARE, "((((A_1),B_1)),C_1,(D_1,E_1));"),
    "mrbayes": nexus(SAMPLE),
    "beast": nexus(SAMPLE, "[&R]", '[&rate=0.1,host="x",set={1,2}]'),
    "ale": ale(SAMPLE),
}


@pytest.mark.parametrize("stretch", [7, 1 << 20])
@pytest.mark.parametrize("form", FORMS)
@pytest.mark.slow
def test_every_form_gives_the_same_result(run, write, monkeypatch, form, stretch):
    monkeypatch.setattr(stream, "_STRETCH", stretch)
    files = "-s", write("s", SPECIES), "-g", write("fam.x", FORMS[form])
    run("reconcile", *files, "--samples", "--formats", "trees,html", "-o", "out")
    (row,) = table("out/summary.tsv")
    assert (row["family"], row["status"], row["cost"], [*row.items()][-1]) == (
        "fam", "optimal", COST, ("tree_penalty", COST),
    )  # fmt: skip
    assert Path("out/trees/fam.nwk").read_text() == "(((A_1,B_1)0.25,C_1)1,(D_1,E_1)1);\n"
    assert "<b>50%</b> on average" in Path("out/report.html").read_text()


@pytest.mark.parametrize("seed", range(10))
def test_an_ale_file_needs_no_flag_and_equals_its_trees(seed):
    species, sample = random_sample(Random(seed), genes=(3, 14), trees=(5, 15))
    ours, theirs = ilpdtl.reconcile(species, sample, samples=True), ilpdtl.reconcile(species, ale(sample))
    assert (theirs.cost, theirs.events, theirs.to_newick()) == (ours.cost, ours.events, ours.to_newick())


@needs_shared
def test_a_real_ale_file():
    folder = SHARED / "data" / "tree-samples" / "real"
    result = ilpdtl.reconcile(
        folder / "cyanobacteria.nwk", next(folder.glob("*.ale")), dated=True, sample_weight=0
    )
    assert (result.status, result.cost, result.transfers, result.losses) == ("optimal", 4, 1, 1)


def test_each_programs_folder_gives_its_samples(run, write):
    burnt = [RARE] * 4
    for name, text in {
        **dict.fromkeys(["iq.treefile", "ng.raxml.bestTree", "bare.treefile"], USUAL),
        **dict.fromkeys(["iq.ufboot", "ng.raxml.bootstraps"], "\n".join(burnt + SAMPLE)),
        **dict.fromkeys(["iq.log", "mb.run1.p", "beast.log", "beast.ops"], "not a tree"),
        "iq.ufboot.ale": ale(burnt),
        "mb.run1.t": nexus(burnt[:2] + SAMPLE[:2]),
        "mb.run2.t": nexus(burnt[:2] + SAMPLE[2:]),
        "mb.con.tre": nexus([USUAL]),
        "beast.trees": nexus(burnt + SAMPLE),
    }.items():
        write(f"genes/{name}", text)
    words = "-s", write("s", SPECIES), "-g", "genes", "--samples", "--burn-in", 0.5
    said = run("reconcile", *words, "-o", "out", code=3).stderr
    costs = {row["family"]: (row["cost"], row["tree_penalty"]) for row in table("out/summary.tsv")}
    assert costs == {"bare": ("", "")} | dict.fromkeys(["beast", "iq", "mb", "ng"], (COST, COST))
    assert "bare.treefile: this run has left no sample" in said
    assert "trees of the burn-in were dropped: 16" in said


@pytest.mark.parametrize(
    ("text", "options", "code", "words"),
    [
        (
            LINES + RARE.replace("E_1", "E_2"),
            (),
            1,
            r"line 5, column 1: .*line 1, .*lacks 'E_1' and also has 'E_2'",
        ),
        (LINES + "(A_1,B_1,C_1);", (), 1, "line 5, column 1: .*lacks 'D_1', 'E_1'"),
        (
            LINES + RARE.replace("E_1", "A_1"),
            (),
            1,
            "line 5, column 21: the gene 'A_1' appears a second time",
        ),
        (LINES + RARE[:12], (), 1, "line 5, .*still open"),
        (LINES + RARE.replace("E_1", "E_1:x"), (), 1, "line 5, .*a branch length must follow"),
        (LINES + "(A_1,B_1,C_1,(D_1,E_1));", ("--strict",), 1, "1 tree with a polytomy"),
        (LINES.replace("E_", "X_"), (), 1, "'X_1' does not start or end with a species"),
        ("", (), 1, "the file is empty"),
        ("#NEXUS\nbegin data; end;", (), 1, "holds no tree"),
        (ale(SAMPLE)[:-20], (), 1, "#set-id is missing or cut short"),
        (ale(SAMPLE).replace("ions\n4", "ions\n2"), (), 1, "too high a count"),
        (ale(SAMPLE).replace("E_", "X_"), ("--drop-unknown",), 1, "cannot be dropped from an .ale file"),
        (LINES, ("--method", "paper"), 1, "needs a rooted, binary gene tree"),
        (LINES, ("--burn-in", 25), 2, "Give a share below 1"),
        (LINES, ("--sample-weight", "x"), 2, "from 0 to 1000"),
        (LINES, ("--collapse-below", 70), 2, "Leave out --collapse-below"),
    ],
)
def test_refusals(run, write, monkeypatch, text, options, code, words):
    monkeypatch.setattr(stream, "_STRETCH", 7)
    result = run(
        "reconcile",
        "-s",
        write("s", SPECIES),
        "-g",
        write("g", text),
        "--samples",
        *options,
        "-o",
        "o",
        code=code,
    )
    assert re.search(words, result.stderr), result.stderr
    assert not Path("o").exists()


def test_a_sample_without_the_flag_draws_a_note(run, write):
    words = "reconcile", "-s", write("s", SPECIES), "--dry-run", "-g"
    assert "add --samples" in run(*words, write("one", LINES)).stderr
    assert "add --samples" not in run(*words, write("many", LINES + "(A_1,B_1);")).stderr


def test_unknown_genes_are_dropped_from_every_tree():
    sample = [
        USUAL.replace("B_1", "(X_1,B_1)"),
        f"(X_1,{RARE[:-1]});",
        *[USUAL.replace(",B_1", ",B_1,X_1")] * 2,
    ]
    assert ilpdtl.reconcile(SPECIES, sample, samples=True, drop_unknown=True).cost == Decimal(COST)


def test_beyond_the_memory_the_rarest_splits_go_and_resume_brings_them_back(run, write):
    species, sample = random_sample(Random(1), (12, 12), (60, 60), (400, 400))
    words = (
        "reconcile",
        "-s",
        write("s", species),
        "-g",
        write("g", "\n".join(sample)),
        "--samples",
        "-o",
        "out",
    )
    rows = []
    for memory in (1, 3, 1500):
        run(*words, "--memory", memory, "--resume")
        rows += table("out/summary.tsv")
    assert [row["status"] for row in rows] == ["feasible", "feasible", "optimal"]
    for row in rows[:2]:
        assert "rarest splits were dropped" in row["message"]
        assert float(row["lower_bound"]) <= float(rows[2]["cost"]) <= float(row["cost"])


@pytest.mark.parametrize("cut_down", [False, True])
@pytest.mark.parametrize("seed", range(4))
@pytest.mark.slow
def test_date_takes_samples(run, write, monkeypatch, seed, cut_down):
    if cut_down:
        for name in ("_MOST_SPLITS_A_GENE", "_SPLITS_ALWAYS_KEPT"):
            monkeypatch.setattr(f"ilpdtl.exact.graphs.{name}", 0)
    samples = [random_sample(Random(10 * seed + n), (5, 5), (14, 14), (9, 9))[1] for n in range(4)]
    for number, sample in enumerate(samples):
        write(f"genes/{number}", "\n".join(sample))
    species = "(((S0,S1)a,S2)b,(S3,S4)c);"
    run("date", "-s", write("s", species), "-g", "genes", "--samples", "--time-limit", 3, "-o", "out")
    least = min(
        sum(ilpdtl.reconcile(species, sample, samples=True, older_than=order).cost for sample in samples)
        for order in (["cb"], ["bc", "ca"], ["ac"])
    )
    dating = json.loads(Path("out/dating.json").read_text(), parse_float=Decimal)
    assert dating["lower_bound"] <= least <= dating["cost"]
    assert dating["cost"] == sum(Decimal(row["cost"]) for row in table("out/summary.tsv"))
    assert cut_down or dating["status"] == "optimal"
