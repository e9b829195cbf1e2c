"""What an engine is given, and what it has found so far."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from time import monotonic
from typing import Any, NamedTuple

from ..kernels.instance import Instance
from ..kernels.lineage_bound import Interrupted
from ..kernels.order import Order
from ..model.clades import Clades
from ..model.costs import Costs
from ..model.history import History
from ..model.known_dates import Dates
from ..model.species import SpeciesTree
from ..model.timeline import ranking_with
from ..model.validate import check_gene_tree

MEGABYTE = 1 << 20


class LeftOut(NamedTuple):
    """Trees of the family that its graph lacks: why, and the least that a history of any of them costs.

    `cut_by` is the limit, time or memory, that ended the search for good trees early.
    """

    reason: str
    bound: int
    cut_by: str = ""


@dataclass(frozen=True)
class Problem:
    species: SpeciesTree
    clades: Clades
    costs: Costs
    dates: Dates = Dates()  # noqa: RUF009 (frozen)
    transfer_loss: bool = True
    unsampled: bool = False
    left_out: LeftOut | None = None
    salt: int = 0  # 64 bits, which break the ties that nothing else breaks
    # Leaves that stand for clades without a gene. Lower bounds take a duplication there to be free.
    folded: tuple[int, ...] = ()
    transfers: bool = True  # If not, `costs` rule them out.

    @cached_property
    def instance(self) -> Instance:
        return Instance(
            self.species, self.clades, self.costs.weights, self.transfer_loss, self.unsampled, self.folded
        )

    def __getstate__(self) -> dict[str, object]:
        """Leave out the compiled instance, which cannot be pickled for a spawned worker."""
        return {key: value for key, value in vars(self).items() if key != "instance"}

    def cost(self, history: History) -> int:
        penalty = check_gene_tree(history, self.clades)[1] if self.clades.penalty else 0
        return self.costs.total(*history.counts()) + penalty

    def for_all_trees(self, bound: int) -> int:
        """Turn a lower bound on the trees of the graph into one on all those of the family."""
        return min(bound, self.left_out.bound) if self.left_out else bound

    @property
    def cells(self) -> int:
        return len(self.clades.names) * len(self.species.names)

    @property
    def jumps_are_free(self) -> bool:
        """Whether a lineage can move by TL at no cost, so that there is no end to the optimal histories."""
        return self.transfer_loss and self.costs.transfer + self.costs.loss == 0


def one_core() -> int:
    return 1


@dataclass
class Limits:
    """The time, memory and cores that a search may use.

    `deadline` is on the clock of `time.monotonic`; `memory` is in bytes, for the engines' tables. `cores`
    tells how many the family may use at the moment.
    """

    deadline: float = float("inf")
    memory: int = 1500 * MEGABYTE
    cores: Callable[[], int] = one_core

    def __getstate__(self) -> dict[str, Any]:
        """Send the time that is left, since another host has another clock."""
        return vars(self) | {"deadline": self.seconds_left}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state, deadline=monotonic() + state["deadline"])

    @property
    def seconds_left(self) -> float:
        return self.deadline - monotonic()

    @property
    def memory_share(self) -> int:
        """The dated program, the proof and the local search have a third each, as a rule."""
        return self.memory // 3

    def halved(self) -> "Limits":
        """Return the limits with half of the time that is left."""
        return replace(self, deadline=(self.deadline + monotonic()) / 2)

    def check(self) -> None:
        if self.seconds_left <= 0:
            raise Interrupted("time")

    def require(self, size: int) -> None:
        if size > self.memory:
            raise Interrupted("memory")


def known_order(species: SpeciesTree, dates: Dates) -> Order:
    order = Order(species.arrays[0], species.internal)
    if dates.pairs:
        before = [[up] for up in species.parent[: species.internal]]
        for older, younger in dates.pairs:
            before[younger].append(older)
        for node in ranking_with(species, dates.pairs) or ():
            order.place_after(node, before[node])
    return order
