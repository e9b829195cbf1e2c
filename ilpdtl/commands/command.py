"""How each command on a study differs in the steps that they all share."""

from dataclasses import dataclass

_OF_PARSIMONY = frozenset(
    {"dup_cost", "transfer_cost", "loss_cost", "no_transfer_loss", "sample_weight", "unsampled"}
    | {"method", "solver", "no_support", "needed", "write_model"}
)


@dataclass(frozen=True)
class Command:
    """`success` is the status of a family that went well. A run's record omits the options it `lacks`."""

    name: str
    success: str = "optimal"
    lacks: frozenset[str] = frozenset()
    writes_histories: bool = True
    shares_time_limit: bool = False  # among all families
    always_uses_ilp: bool = False
    reads_gene_counts: bool = False
    seeks_root: bool = False
    tests_agreement: bool = False  # of the trees, so that one must not be fitted to the others


RECONCILE = Command("reconcile")
DATE = Command("date", shares_time_limit=True, always_uses_ilp=True)
COSTS = Command("costs", writes_histories=False)
SIGNIFICANCE = Command("significance", writes_histories=False, tests_agreement=True)
ESTIMATE = Command(
    "estimate",
    "estimated",
    _OF_PARSIMONY | {"collapse_below", "map_order", "enewick_tag"},
    shares_time_limit=True,
    reads_gene_counts=True,
)
ROOT = Command(
    "root",
    "used",
    _OF_PARSIMONY | {"enewick_tag"},
    writes_histories=False,
    shares_time_limit=True,
    seeks_root=True,
)
