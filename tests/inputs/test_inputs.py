"""From files to a problem: species of genes, rootings, polytomies, and the files that users bring."""

from contextlib import suppress
from itertools import combinations
from random import Random

import pytest
from helpers import DATA, PEERS, needs_shared, parse, problem_of, random_trees, table

import ilpdtl
from ilpdtl import InputError
from ilpdtl.write.newick import write_nested

SPECIES = "(((E_coli,E_coli_K12),Vibrio),'B subtilis');"


def homes(genes, species=SPECIES, **options):
    result = ilpdtl.reconcile(species, genes, **options)
    return {event.gene_node: event.branch for event in result.events if event.kind == "leaf"}


@pytest.mark.parametrize("case", table(DATA / "user-inputs" / "cases.tsv"), ids=lambda case: case["case"])
def test_user_inputs(run, tmp_path, case):
    folder = DATA / "user-inputs" / case["case"]
    files = [
        word
        for flag in ("species", "genes", "map")
        if case[flag]
        for word in (f"--{flag}", folder / case[flag])
    ]
    result = run("reconcile", *files, "-o", "out", "--formats", "none", code=0 if case["cost"] else 1)
    if case["cost"]:
        assert [(row["status"], row["cost"]) for row in table("out/summary.tsv")] == [
            ("optimal", case["cost"])
        ]
    else:
        message = result.stderr.replace(str(folder), "")
        assert [name for name in case["message_names"].split("|") if name not in message] == []
        assert (result.stdout, list(tmp_path.iterdir())) == ("", [])


@needs_shared
@pytest.mark.parametrize(
    ("folder", "species", "genes", "mapping", "cost"),
    [
        ("generax-cyanobacteria", "species.newick", "raxml-ng.newick", "mapping.link", 32),
        ("generax-cyanobacteria", "species.newick", "raxml-ng.newick", "treerecs_mapping.link", 32),
        ("generax-cyanobacteria", "species.newick", "raxml-ng.newick", None, 32),
        ("generax-plants", "species.newick", "raxml-ng.newick", "mapping.link", 27),
        ("generax-plants", "species.newick", "raxml-ng.newick", None, 27),
        ("empress", "gopher_louse_host.nwk", "gopher_louse_parasite.nwk", "gopher_louse_map.mapping", 10),
    ],
)
def test_peer_files(folder, species, genes, mapping, cost):
    result = ilpdtl.reconcile(
        PEERS / folder / species, PEERS / folder / genes, mapping=mapping and PEERS / folder / mapping
    )
    assert (result.status, result.cost) == ("optimal", cost)


@pytest.mark.parametrize(
    ("genes", "options", "expected"),
    [
        ("(E_coli_K12_1,E_coli_K1);", {}, {"E_coli_K12_1": "E_coli_K12", "E_coli_K1": "E_coli"}),
        ("(a_b_E_coli,x|Vibrio);", {}, {"a_b_E_coli": "E_coli", "x|Vibrio": "Vibrio"}),
        ("(B_subtilis_1,Vibrio.2);", {}, {"B_subtilis_1": "B subtilis", "Vibrio.2": "Vibrio"}),
        ("(Vibrio_1[&&NHX:S=E_coli],b[&&NHX:S=Vibrio]);", {}, {"Vibrio_1": "E_coli", "b": "Vibrio"}),
        ("Vibrio_1[&&NHX:S=E_coli];", {"species_from": "prefix"}, {"Vibrio_1": "Vibrio"}),
        ("Vibrio_E_coli;", {"species_from": "suffix"}, {"Vibrio_E_coli": "E_coli"}),
        ("((Vibrio,Vibrio_1),Vibrio);", {}, dict.fromkeys(["Vibrio_1", "Vibrio_2", "Vibrio_3"], "Vibrio")),
    ],
)
def test_species_from_labels(genes, options, expected):
    assert homes(genes, **options) == expected


@pytest.mark.parametrize(
    "mapping",
    [
        "g1 Vibrio\ng2\tB_subtilis\n",
        "g1 Vibrio\ng2 B subtilis\n",
        "Vibrio\tg1\nB subtilis\tg2\n",
        "Vibrio:g1;g9;\nB subtilis : g2\n",
        'sep=;\nMy genes;;\n;;\n"Family";"Gene";"Species"\nf;"g1";Vibrio\nf;g2;"B subtilis"\n',
        'gene,species,note\ng1, Vibrio,"a, b"\ng2,B subtilis\ng1,Vibrio\ng7,Unknown\n',
        {"g1": "Vibrio", "g2": "B subtilis"},
    ],
)
def test_mapping_dialects(mapping):
    assert homes("(g1,g2);", mapping=mapping) == {"g1": "Vibrio", "g2": "B subtilis"}


def test_the_direction_of_a_table_is_settled_by_both_trees():
    assert homes("(A,B);", "((A,B),(C,D));", mapping="A:C\nB:D\n") == {"A": "C", "B": "D"}
    assert homes("(C,D);", "((A,B),(C,D));", mapping="A:C\nB:D\n") == {"C": "A", "D": "B"}


def test_a_table_that_reads_both_ways_needs_an_option(run, write):
    files = (
        "-s",
        write("s", "((A,B),C);"),
        "-g",
        write("g", "((A,B),C);"),
        "-m",
        write("m", "A:B\nB:C\nC:A\n"),
    )
    assert "-m table.tsv:2" in run("reconcile", *files, "-o", "out", code=1).stderr
    run("reconcile", *files, "-o", "out", "--map-order", "species-gene")
    run("estimate", *files[:-1], "m:1", "-o", "column", "--formats", "none")
    for folder in ("out", "column"):
        leaves = {row["gene"]: row["species"] for row in table(f"{folder}/genes.tsv")}
        assert leaves == {"B": "A", "C": "B", "A": "C"}


def test_several_tables_and_a_table_for_each_family(run, write):
    for name, rows in {"one": "a A\nb B\n", "two": "a A\nb A\n", "more": "c C\n", "rest": "d A\n"}.items():
        write(f"maps/{name}.link", rows)
    for name, genes in {"one": "(a,b);", "two": "(a,b);", "three": "(c,d);", "four": "(b,c);"}.items():
        write(f"genes/{name}.nwk", genes)
    result = run(
        "reconcile", "-s", write("s", "((A,B),C);"), "-g", "genes", "-m", "maps", "-o", "out", code=3
    )
    costs = {row["family"]: row["cost"] for row in table("out/summary.tsv")}
    assert costs == {"one": "0", "two": "2", "three": "1", "four": ""}
    assert (
        "maps/two.link, line 2, column 3: the gene 'b' is given the species 'A', but also 'B'"
        in result.stderr
    )


@pytest.mark.parametrize(
    ("species", "genes", "options", "words"),
    [
        (SPECIES, "(Vibrio_E_coli,Vibrio_2);", {}, "could belong to 'Vibrio' or to 'E_coli'"),
        (SPECIES, "(Vibrios_1,Vibrio_2);", {}, "Did you mean 'Vibrio'?"),
        (SPECIES, "(Vibrio_1 E_coli_2,Vibrio_2);", {}, "look like separate genes"),
        (SPECIES, "(a[&&NHX:S=Vibrio],b);", {}, "'b' has no species tag"),
        (SPECIES, "(g1,g1);", {"mapping": "g1 Vibrio\n"}, "appears a second time"),
        (SPECIES, "(g1,g2);", {"mapping": "g1 X\ng2 Y\n"}, "nor any other pairs a gene with a species"),
        (
            SPECIES,
            "(g1,g2);",
            {"mapping": "g1,Vibrio\ng2,\n"},
            "line 2, column 1: the gene 'g2' is given the species ''",
        ),
        (
            "((A,B,C)x,D);",
            "A;",
            {},
            "the node 'x' that joins 'A', 'B', 'C' has 3 children\nAdd --resolve-species",
        ),
        ("[&U] (A,B);", "A;", {}, "marked as unrooted"),
        ("(A,B);", f"(A_{'x' * 1000},B);", {}, "more than 1,000 characters"),
        ("(A,B);", "((A_1,A_2)0.9,B);", {"collapse_below": 70}, "--collapse-below 0.7"),
        ("(A,B);", "(A_1,A_2,B);", {"strict": True}, "say so with --reroot"),
        ("(A,B);", "((A_1,A_2,A_3),B);", {"strict": True}, "Resolve the polytomy"),
        ("(A,B);", "(A,A);", {"strict": True}, "stands for several genes"),
    ],
)
def test_refusals(species, genes, options, words):
    with pytest.raises(InputError) as caught:
        ilpdtl.reconcile(species, genes, **options)
    assert words in str(caught.value)


@pytest.mark.parametrize(
    ("species", "names"),
    [
        ("((A,B)95,(C,D)100);", ("n1", "n2", "n3")),
        ("((A,B)2,(C,D)5)6;", ("6", "2", "5")),
        ("((A,B)0.9,(C,D)Fungi)n2;", ("n2", "n2_", "Fungi")),
        ("((A,B)A,(C,D)x)x;", ("n1", "n2", "n3")),
    ],
)
def test_supports_and_repeats_are_not_taken_for_names(species, names):
    assert problem_of(species, "A;").species.names[:3] == names


def rootings(text):
    tree = parse(text)
    around = {node: set(below) | {tree.parent[node]} - {-1} for node, below in enumerate(tree.children)}

    def side(node, away_from):
        parts = [side(other, node) for other in around[node] - {away_from}]
        return tree.labels[node] if not parts else parts[0] if len(parts) == 1 else f"({','.join(parts)})"

    return [f"({side(node, up)},{side(up, node)});" for node, up in enumerate(tree.parent) if node]


def resolutions(text):
    tree = parse(text)

    def joined(parts):
        if len(parts) == 1:
            yield parts[0]
        for a, b in combinations(parts, 2):
            yield from joined([*(part for part in parts if part not in (a, b)), f"({min(a, b)},{max(a, b)})"])

    def below(node):
        choices = [[]]
        for child in tree.children[node]:
            choices = [[*chosen, part] for chosen in choices for part in below(child)]
        return {whole for chosen in choices for whole in joined(chosen)} or {tree.labels[node]}

    return [whole + ";" for whole in below(0)]


@pytest.mark.parametrize("seed", range(25))
def test_the_optimum_over_every_rooting_and_resolution(seed):
    random = Random(seed)
    species, genes = random_trees(random, (3, 6), (5, 7))
    tree = parse(genes)
    inner = [node for node, below in enumerate(tree.children) if below and node]
    tree = tree.without(set(random.sample(inner, 2)))
    genes = "[&R]" + write_nested(tree.children.__getitem__, tree.labels.__getitem__)
    binary = resolutions(genes)
    cost = {
        text: ilpdtl.reconcile(species, text, support=False).cost
        for one in binary
        for text in (one, *rootings(one))
    }
    assert ilpdtl.reconcile(species, genes).cost == min(cost[text] for text in binary)
    assert ilpdtl.reconcile(species, genes, reroot=True).cost == min(cost.values())
    assert ilpdtl.reconcile(species, f"[&U]{binary[0]}").cost == min(
        cost[text] for text in rootings(binary[0])
    )


@pytest.mark.parametrize(("threshold", "cost"), [(None, 4), (60, 4), (61, 0)])
def test_weak_branches_are_collapsed(threshold, cost):
    result = ilpdtl.reconcile(
        "(((A,B),C),D);", "(((A,C)99/60,B)10/10,D);", collapse_below=threshold, strict=True
    )
    assert result.cost == cost


@pytest.mark.parametrize("seed", range(40))
def test_mangled_input_gives_a_result_or_a_message(seed, tmp_path):
    random, cases = Random(seed), table(DATA / "user-inputs" / "cases.tsv")
    for _ in range(25):
        case = random.choice(cases)
        paths = {
            key: DATA / "user-inputs" / case["case"] / case[key]
            for key in ("species", "genes", "map")
            if case[key]
        }
        key = random.choice(list(paths))
        data = bytearray(paths[key].read_bytes())
        for _ in range(random.randint(1, 4)):
            at = random.randint(0, len(data))
            data[at : at + random.choice([0, 1, 1, 9])] = random.choices(
                b"(),:;[]'\"\n\t #=\xff\xfe\x00e-1<", k=random.randint(0, 2)
            )
        paths[key] = tmp_path / "mangled"
        paths[key].write_bytes(data)
        with suppress(InputError):
            assert (
                ilpdtl.reconcile(paths["species"], paths["genes"], mapping=paths.get("map")).status
                == "optimal"
            )


def test_a_typo_does_not_make_another_column_the_species():
    rows = "gene,species,best_hit\ng1,Vibrio,Vibrio\ng2,Vibiro,E_coli\ng3,E_coli,E_coli\n"
    with pytest.raises(InputError, match="'Vibiro', which is not in the species tree"):
        ilpdtl.reconcile(SPECIES, "((g1,g2),g3);", mapping=rows)
