"""How a history stands to the gene tree that was given: what it changed, and what rests on weak branches."""

from .doubt import Branches
from .genes import Genes, GeneTree
from .history import History
from .sample import Sample, event_keys

_WEAK = 0.15  # A branch is weak if its default doubt is above this.
_MANY_SHARE, _MANY = 0.2, 3  # of the transfers


def tree_distance(genes: Genes, history: History, is_corrected: bool) -> float | None:
    """Return the share of inner branches that differ from the input's, or None if it was taken as given.

    A sample also gives the history's nodes their shares.
    """
    if isinstance(genes, Sample):
        return genes.annotate(history)
    if not is_corrected:
        return None
    branches = Branches.of(genes.collapsed())
    sides = branches.sides()
    kept = {sides[key] for key in event_keys(history) if key in sides}
    return 1 - len(kept) / len(branches.ends) if branches.ends else 0


def transfers_on_weak_branches(genes: Genes, history: History) -> int:
    """Count the transfers that join two clades by a branch of the input that is short or poorly supported."""
    if not (isinstance(genes, GeneTree) and (genes.supports or genes.lengths) and history.counts()[1]):
        return 0
    branches = Branches.of(genes.collapsed())
    is_weak, sides, keys = branches.default_doubts > _WEAK, branches.sides(), event_keys(history)
    joined = (keys[index] for index, event in enumerate(history.events) if event.kind == "transfer")
    return sum(bool(is_weak[sides[key]]) for key in joined if key in sides)


def weak_branch_cautions(weak: int, transfers: int) -> list[str]:
    """Return a sentence if many of the `transfers` rest on weak branches."""
    if weak < max(_MANY, _MANY_SHARE * transfers):
        return []
    return [
        f"{weak:,} of the {transfers:,} transfers rest on short or poorly supported branches of the "
        "gene trees, and may be errors of those trees. Add --correct-trees, or use `ilpdtl estimate`."
    ]
