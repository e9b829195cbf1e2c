"""recPhyloXML, SylvX, eNewick and the tables."""

import io
import re
from collections import Counter
from graphlib import TopologicalSorter
from pathlib import Path
from random import Random

import pytest
from Bio import Phylo
from helpers import (
    EXAMPLE,
    PEERS,
    costs_of,
    independent_checker,
    needs_shared,
    parse,
    random_trees,
    small_cases,
    table,
)
from lxml import etree
from phylox import DiNetwork

import ilpdtl
from ilpdtl.write.newick import label


@needs_shared
@pytest.mark.parametrize("case", small_cases("tiny", "rooted", "unrooted", "polytomy", "dated"))
@pytest.mark.slow
def test_the_independent_checker_accepts_the_history(case):
    result = ilpdtl.reconcile(
        case["species"], case["genes"][0], **costs_of(case), dated=case["kind"] == "dated"
    )
    _, (history,) = independent_checker().check(io.StringIO(result.to_recphyloxml()))
    assert history.cost(*case["costs"]) == case["cost"]


@pytest.mark.parametrize("seed", range(20))
def test_recphyloxml_keeps_to_what_thirdkind_can_draw(seed):
    result = ilpdtl.reconcile(*random_trees(Random(seed), (3, 8), (2, 25)))
    document = etree.fromstring(result.to_recphyloxml().encode())
    assert all(name.text and name.text == name.text.strip() for name in document.iter("name"))
    for event in document.iterfind(".//eventsRec/*"):
        assert event.keys()[0] == ("destinationSpecies" if event.tag == "transferBack" else "speciesLocation")
        assert event.tag != "leaf" or "confidence" not in event.attrib
    assert {len(clade.findall("clade")) for clade in document.iter("clade")} <= {0, 2}
    assert (
        len(document.findall(".//transferBack"))
        == len(document.findall(".//branchingOut"))
        == result.transfers
    )
    assert [(verdict.valid, verdict.cost) for verdict in ilpdtl.verify(result.to_recphyloxml())] == [
        (True, result.cost)
    ]


@pytest.mark.parametrize("tag", ["LGT", "H"])
@pytest.mark.parametrize("seed", range(20))
def test_enewick_is_an_acyclic_network_with_a_reticulation_a_transfer(seed, tag):
    result = ilpdtl.reconcile(*random_trees(Random(seed), (3, 8), (2, 40)), transfer_cost=2)
    text = result.to_enewick(tag)
    network = DiNetwork.from_newick(text.strip())
    order = list(
        TopologicalSorter({node: list(network.predecessors(node)) for node in network}).static_order()
    )
    assert (
        sum(network.in_degree(node) == 2 for node in network) == result.transfers == text.count(f"#{tag}") / 2
    )
    assert all(float(length) > 0 for length in re.findall(r":([^,)]+)", text))
    depth = {order[0]: 0}
    for node in order[1:]:
        depths = [depth[up] + network.edges[up, node]["length"] for up in network.predecessors(node)]
        assert max(depths) == pytest.approx(min(depths))
        depth[node] = depths[0]
    assert len({round(depth[node], 9) for node in network if not network.out_degree(node)}) == 1


def test_enewick_joins_the_donor_to_the_recipient():
    result = ilpdtl.reconcile("((A,B)x,(C,D)y)r;", "(((A_1,B_1),C_1),D_1);", transfer_cost=1, loss_cost=2)
    assert re.sub(r":[\d.]+", "", result.to_enewick()) == "(((A,B)x)#LGT1,((C,#LGT1),D)y)r;\n"


def test_enewick_for_dendroscope_doubles_the_mark_on_the_vertical_edge():
    result = ilpdtl.reconcile("((A,B)x,(C,D)y)r;", "((A_1,B_1),C_1);", transfer_cost=1, loss_cost=2)
    assert result.to_enewick("dendroscope") == result.to_enewick().replace(")#LGT1", ")##LGT1")


def test_recphyloxml_has_lengths_and_supports_as_elements(run, write):
    files = "-s", write("s", "((A:1,B:1)x:3,(C:2,D:2)y:2)r;"), "-g", write("g", "(A_1,C_1);(A_1,B_1);")
    run(
        "reconcile", *files, "--dated", "--transfer-cost", 2, "-o", "out", "--formats", "recphyloxml,combined"
    )
    for path in ("out/recphyloxml/g_1.recphyloxml", "out/all.recphyloxml"):
        clades = etree.parse(path).findall("spTree//clade")
        lengths = {clade.findtext("name"): clade.findtext("branch_length") for clade in clades}
        assert lengths == {"r": "0.5", "x": "3", "A": "1", "B": "1", "y": "2", "C": "2", "D": "2"}
        assert etree.parse(path).findtext("recGeneTree/phylogeny/clade/confidence") == "0.333"


def test_maxtic_gets_a_tree_with_the_names_of_its_table(run, write):
    species = write("s", "((('A a',B)x,C)'p one',((D,E)'y, 2',F)q)r;")
    files = "-s", species, "-g", write("g", "(((A_a_1,B_1),(D_1,E_1)),C_1);")
    run("reconcile", *files, "--transfer-cost", 1, "--loss-cost", 2, "-o", "out", "--formats", "maxtic")
    assert Path("out/constraints.csv").read_text().split(",")[1:3] == ["p_one", "y__2"]
    assert re.sub(r":\d+", "", Path("out/maxtic.nwk").read_text()) == "(((A_a,B)x,C)p_one,((D,E)y__2,F)q)r;\n"


def records(text):
    """SylvX records without their times, but for whether each is a transfer."""
    lines = re.sub(r"\[[^:\]]*(:?)[^\]]*\]", r"\1", text).splitlines()
    return lines[:1] + lines[2:]


TRANSFER_LOSS_HISTORY = (
    ("8", "speciation", "8"),
    (
        ("4", "speciation", "4"),
        (
            ("2", "speciation", "2"),
            (("A_1", "leaf", "A"),),
            (("tl", "branchingOut", "B"), (("lost", "loss", "B"),), (("D_1", "leaf", "D"),)),
        ),
        (("C_1", "leaf", "C"),),
    ),
    (("7", "speciation", "7"), (("D_2", "leaf", "D"),), (("E_1", "leaf", "E"),)),
)


def as_recphyloxml(species, history):
    def genes(clade):
        (name, kind, place), *below = clade
        event = f'<eventsRec><{kind} speciesLocation="{place}"/></eventsRec>'
        return f"<clade><name>{name}</name>{event}{''.join(map(genes, below))}</clade>"

    def nodes(node):
        return (
            f"<clade><name>{species.labels[node]}</name>{''.join(map(nodes, species.children[node]))}</clade>"
        )

    return (
        f"<recPhylo><spTree><phylogeny>{nodes(0)}</phylogeny></spTree>"
        f"<recGeneTree><phylogeny>{genes(history)}</phylogeny></recGeneTree></recPhylo>"
    )


@needs_shared
@pytest.mark.parametrize("name", ["sylvx", "sylvx-transfer-loss"])
def test_sylvx_gives_the_records_of_the_reference(run, write, tmp_path, name):
    species = parse((PEERS / name / "species.nwk").read_text())
    given = PEERS / name / "same-history.recphyloxml"
    given = given if name == "sylvx" else write("in.xml", as_recphyloxml(species, TRANSFER_LOSS_HISTORY))
    run("convert", given, "--to", "sylvx", "-o", "out.mr")
    assert records((tmp_path / "out.mr").read_text()) == records(
        (PEERS / name / "reconciliation.mr").read_text()
    )
    assert (tmp_path / "out.gene.nwk").read_text().strip() == (PEERS / name / "gene.nwk").read_text().strip()
    assert parse((tmp_path / "out.species.nwk").read_text()).labels == species.labels


def test_sylvx_times_and_the_subdivided_tree():
    files = ilpdtl.reconcile(
        "((A:1,B:1):3,(C:2,D:2):2);", "(D_1,((A_1,B_1),C_1));", transfer_cost=1, loss_cost=2, dated=True
    ).to_sylvx("f")
    assert files[".mr"].splitlines()[1:9] == [
        "Rec f",
        "{6,5}",
        "\t(5,C) [2-1.5]",
        "{5,C_1}",
        "\t(5,C) [1.5-0]",
        "{5,3}",
        "\t(5,C) [1.5-1.5:1.5]",
        "\t(6,2) [1.5-1]",
    ]
    assert files[".species.nwk"] == "((A:1,B:1)2:3,(C:2,D:2)5:2)6;\n"
    assert files[".subdivided.nwk"] == "(((A:1,B:1)2:1)7:2,((C:1)8:1,(D:1)9:1)5:2)6;\n"


def test_the_tables_add_up_to_the_summary(run):
    run("reconcile", *EXAMPLE, "-o", "out", "--formats", "dated,pairs,combined")
    events, branches = table("out/events.tsv"), table("out/branches.tsv")
    species = Phylo.read("out/species.nwk", "newick")
    for row in table("out/summary.tsv"):
        kinds = Counter(event["kind"] for event in events if event["family"] == row["family"])
        ours = {
            b["branch"]: {k: int(v) for k, v in list(b.items())[2:]}
            for b in branches
            if b["family"] == row["family"]
        }
        assert set(ours) == {clade.name for clade in species.find_clades()}
        columns = {
            "duplications": "duplication",
            "losses": "loss",
            "transfers_in": "transfer",
            "transfers_out": "transfer",
        }
        for column, kind in columns.items():
            assert sum(b[column] for b in ours.values()) == kinds[kind] == int(row[column.partition("_")[0]])
        parent = {child.name: clade.name for clade in species.find_clades() for child in clade}
        for name, b in ours.items():
            inherited = ours[parent[name]]["copies"] if name in parent else 0
            assert (
                b["copies"]
                == inherited + b["originations"] + b["duplications"] + b["transfers_in"] - b["losses"]
            )
        pairs = [pair for pair in table("out/pairs.tsv") if pair["family"] == row["family"]]
        assert len(pairs) == kinds["leaf"] * (kinds["leaf"] - 1) // 2
    assert [str(verdict.cost) for verdict in ilpdtl.verify("out/all.recphyloxml")] == [
        row["cost"] for row in table("out/summary.tsv")
    ]


def test_orthologs_paralogs_and_xenologs(run, write):
    files = "-s", write("s", "(((A,B),C),(D,E));"), "-g", write("g", "(((A_1,A_2),E_1),B_1);")
    run("reconcile", *files, "-o", "out", "--formats", "pairs")
    assert {(row["gene_1"], row["gene_2"]): row["relation"] for row in table("out/pairs.tsv")} == {
        ("A_1", "A_2"): "paralog",
        **dict.fromkeys([("A_1", "E_1"), ("A_2", "E_1")], "xenolog"),
        **dict.fromkeys([("A_1", "B_1"), ("A_2", "B_1"), ("E_1", "B_1")], "ortholog"),
    }


def test_awkward_names_stay_text_or_are_listed(run, write, tmp_path):
    names = [
        "<b>R&D</b>",
        "=SUM(A1)",
        "a (b), c",
        "a_(b),_c;",
        "7",
        "x#H1",
        "$x^$",
        'say "hi"',
        "5%s",
        "bell\a",
    ]
    species = (
        "(" * (len(names) - 1) + label(names[0]) + "".join(f",{label(name)})" for name in names[1:]) + ";"
    )
    write("list", f"../=cmd|x\t{write('g', species)}\n")
    formats = "recphyloxml,sylvx,enewick,dated,svg,png,pdf,html,combined,pairs,maxtic"
    run("reconcile", "-s", write("s", species), "--gene-list", "list", "-o", "out", "--formats", formats)
    out = tmp_path / "out"
    assert {path.name for path in tmp_path.iterdir()} == {"s", "g", "list", "out"}
    changes = {
        (row["format"], row["given"].lstrip("'")): row["written"].lstrip("'")
        for row in table(out / "names.tsv")
    }
    stem = changes["file name", "../=cmd|x"]
    assert stem == "_..__cmd_x"

    def written(form):
        return [changes.get((form, name.replace("\a", "\\x07")), name) for name in names]

    def leaves(path):
        tree = parse(path.read_text())
        return [tree.labels[leaf] for leaf in tree.leaves]

    assert leaves(out / "dated" / f"{stem}.nwk") == leaves(out / "species.nwk") == names
    assert (
        leaves(out / "sylvx" / f"{stem}.species.nwk")
        == leaves(out / "sylvx" / f"{stem}.gene.nwk")
        == written("sylvx")
    )
    assert len(set(written("sylvx"))) == len(names)
    assert leaves(out / "enewick" / f"{stem}.enewick") == written("enewick")
    document = etree.parse(out / "recphyloxml" / f"{stem}.recphyloxml")
    assert (
        [leaf.get("speciesLocation") for leaf in document.iter("leaf")]
        == written("recphyloxml")
        == [*names[:-1], "bell_"]
    )
    assert [row["branch"] for row in table(out / "events.tsv") if row["kind"] == "leaf"] == [
        names[0],
        "'=SUM(A1)",
        *written("tables")[2:],
    ]
    rows = table(out / "branches.tsv")
    assert [row["branch"] for row in rows[len(names) + 1 :]] == written("tables")[2:]
    for path in out.glob("*.tsv"):
        assert not [
            cell for row in table(path) for cell in row.values() if cell.startswith(("=", "+", "-", "@"))
        ]
    assert set(names[:-1]) <= set(etree.parse(out / "svg" / f"{stem}.svg").getroot().itertext())


@pytest.mark.slow
def test_a_deep_gene_tree_passes_every_writer_and_comes_back(run, write):
    genes = "(" * 10_000 + "A_0" + "".join(f",{'AB'[i % 7 == 0]}_{i})" for i in range(1, 10_001)) + ";"
    run("reconcile", "-s", write("s", "(A,B);"), "-g", write("g", genes), "-o", "out")
    (row,), (verdict,) = table("out/summary.tsv"), ilpdtl.verify("out/recphyloxml/g.recphyloxml")
    assert (row["status"], verdict.valid, str(verdict.cost)) == ("optimal", True, row["cost"])
