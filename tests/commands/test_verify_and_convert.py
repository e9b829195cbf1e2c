"""`verify` and `convert`."""

import pytest
from helpers import DATA, EXAMPLE, PEERS, needs_shared, table

import ilpdtl

HISTORY = ilpdtl.reconcile(
    "((A,B)x,(C,D)y)r;", "(((A_1,B_1),C_1),D_1);", transfer_cost=1, loss_cost=2
).to_recphyloxml()


@needs_shared
@pytest.mark.parametrize(
    ("name", "valid", "cost"),
    [
        ("eccetera-dated.recphyloxml", True, 12),
        ("eccetera-not-time-consistent.recphyloxml", False, 11),
        ("thirdkind-FAM000297_reconciliated.recphylo", False, 53),
        ("thirdkind-gene_tree_simple_obsolete_format.recphylo", True, 3),
    ],
)
def test_other_programs_files(run, name, valid, cost):
    path = PEERS / "recphyloxml" / name
    said = run("verify", path, code=int(not valid)).stdout
    assert f"cost {cost};" in said
    assert ("the transfer from" in said) != valid
    run("convert", path, "--to", "svg", "-o", "out.svg", code=int(not valid))
    run("convert", path, "--to", "events", "-o", "out.tsv")
    assert all(bool(row["time"]) == valid for row in table("out.tsv"))


def test_a_transfer_into_an_ancestor_is_explained(run):
    said = run("verify", DATA / "impossible.recphyloxml", code=1).stdout
    assert "IMPOSSIBLE IN TIME: 0 duplications, 1 transfer, 0 losses; cost 3" in said
    assert "the transfer from A to AB (the ancestor of A and B) that led to gene A_2" in said


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("<speciation ", "<duplication ", "must leave two copies"),
        ("<branchingOut ", "<bifurcationOut ", "unsampled species"),
        ('destinationSpecies="x"', 'destinationSpecies="D"', "goes on in another"),
        ('speciesLocation="B"', 'speciesLocation="Z"', "'Z' of this <leaf> is not in the species tree"),
        ('geneName="B_1"', 'geneName="A_1"', "appears twice"),
        ("<speciation ", "<conversion ", "<conversion> is unknown"),
    ],
)
def test_illegal_events_are_placed(run, write, old, new, words):
    said = run("verify", write("h.xml", HISTORY.replace(old, new)), code=1).stdout
    assert said.startswith("h.xml: ILLEGAL: h.xml, line ")
    assert words in said


def test_an_unreadable_file_does_not_hide_the_others(run, write):
    result = run(
        "verify", write("a", "(A,B);"), "missing", write("b", HISTORY), "--transfer-cost", "0.5", code=1
    )
    assert result.stdout == "b: valid: 0 duplications, 1 transfer, 0 losses; cost 0.5; a dating fits.\n"
    assert "a: the file is not XML" in result.stderr
    assert "missing: cannot be read" in result.stderr


def test_histories_that_fit_no_dating_together(run, write):
    other = ilpdtl.reconcile("((A,B)x,(C,D)y)r;", "((C_1,D_1),A_1);", transfer_cost=1, loss_cost=2)
    files = write("a", HISTORY), write("b", other.to_recphyloxml())
    run("verify", *files)
    assert "together: IMPOSSIBLE IN TIME" in run("verify", "--joint", *files, code=1).stdout


def test_a_folded_transfer_loss_is_unfolded():
    old = HISTORY.replace(
        '<leaf speciesLocation="B"',
        '<speciationOutLoss speciesLocation="B"/>'
        '<transferBack destinationSpecies="D"/><leaf speciesLocation="D"',
    )
    (verdict,) = ilpdtl.verify(old)
    assert (verdict.valid, verdict.transfers, verdict.losses) == (True, 2, 1)


def test_converting_our_own_file_gives_the_same_events(run):
    run("reconcile", *EXAMPLE, "-o", "out", "--formats", "recphyloxml,combined")
    run("convert", "out/all.recphyloxml", "--to", "events", "-o", "events.tsv")
    columns = ("gene_node", "kind", "branch", "recipient")
    ours, converted = (
        [[row[key] for key in columns] for row in table(path)] for path in ("out/events.tsv", "events.tsv")
    )
    assert ours == converted
    assert (
        "Choose with --tree"
        in run("convert", "out/all.recphyloxml", "--to", "png", "-o", "x.png", code=1).stderr
    )


@pytest.mark.parametrize(
    ("target", "start"), [("png", b"\x89PNG"), ("pdf", b"%PDF"), ("svg", b"<?xml"), ("enewick", b"(((A")]
)
def test_pictures_and_networks(run, write, tmp_path, target, start):
    run("convert", write("h", HISTORY), "--to", target, "-o", "new/file")
    assert (tmp_path / "new/file").read_bytes().startswith(start)


def test_trees_become_clean_newick(run):
    folder = DATA / "user-inputs"
    result = run("convert", "-", "--to", "newick", stdin=(folder / "nexus-translate/genes.nex").read_bytes())
    assert result.stdout.replace(":1", "").replace(")1", ")") == (folder / "clean/genes.nwk").read_text()


@pytest.mark.parametrize("with_species", [False, True])
@pytest.mark.parametrize(
    "case", ["map-tsv", "map-spaces-comments", "map-generax", "map-empress", "map-excel-semicolons"]
)
def test_mappings_become_two_columns(run, case, with_species):
    folder = DATA / "user-inputs" / case
    result = run(
        "convert",
        next(folder.glob("map.*")),
        "--to",
        "mapping",
        *["-s", folder / "species.nwk"] * with_species,
    )
    assert sorted(result.stdout.splitlines()) == (folder.parent / "map-tsv/map.tsv").read_text().splitlines()


def test_convert_refuses_to_guess_a_direction_or_to_replace_its_input(run, write):
    assert "--map-order" in run("convert", write("m", "a:b\nc:d\n"), "--to", "mapping", code=1).stderr
    assert run("convert", "m", "--to", "mapping", "--map-order", "species-gene").stdout == "b\ta\nd\tc\n"
    assert (
        "the input itself" in run("convert", write("t", "(A,B)"), "--to", "newick", "-o", "t", code=1).stderr
    )


def test_convert_writes_through_a_link(run, write, tmp_path):
    (tmp_path / "link").symlink_to(write("target", ""))
    run("convert", write("t", "(A,B)"), "--to", "newick", "-o", "link")
    assert (tmp_path / "link").is_symlink()
    assert (tmp_path / "target").read_text() == "(A,B);\n"
