import io
from decimal import Decimal

import pytest
from Bio import Phylo

import ilpdtl

SPECIES, GENES = "(A,(B,(C,D)));", "((A_1,B_1),((C_1,B_2),D_1));"


def test_text_paths_and_biopython_trees_give_the_same(tmp_path):
    (tmp_path / "s (1).nwk").write_text(SPECIES)
    (tmp_path / "g").write_text(GENES)
    results = [
        ilpdtl.reconcile(SPECIES, GENES),
        ilpdtl.reconcile(str(tmp_path / "s (1).nwk"), tmp_path / "g"),
        ilpdtl.reconcile(*(Phylo.read(io.StringIO(text), "newick") for text in (SPECIES, GENES))),
    ]
    assert results[0].cost == Decimal(6)
    assert all(result == results[0] and result.events == results[0].events for result in results)
    assert [leaf.name for leaf in results[0].dated_tree().get_terminals()] == list("ABCD")
    assert "<svg" in results[0].to_svg()


@pytest.mark.parametrize(
    "options", [{"method": "x"}, {"species_from": "x"}, {"time_limit": 0}, {"loss_cost": -1}]
)
def test_bad_arguments(options):
    with pytest.raises(ilpdtl.InputError):
        ilpdtl.reconcile(SPECIES, GENES, **options)
