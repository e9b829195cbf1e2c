"""The validator. It trusts no engine, and every history passes it before it is written."""

from bisect import bisect_right
from collections.abc import Callable
from operator import gt

from .clades import Clades
from .errors import InvalidHistory, quote
from .history import Event, History
from .known_dates import Dates
from .timeline import AT_A_NODE


def _where(history: History, event: Event) -> str:
    named = f" {quote(event.name)}" if event.name else ""
    return f"the {event.kind}{named} on branch {quote(history.species.names[event.branch])}"


def check_events(history: History, place: Callable[[int], str] = lambda _: "") -> None:
    """Check the events.

    Each event must be legal where it stands, and no gene may appear twice. `place` opens a message.
    """
    species, genes = history.species, set()
    for index, event in enumerate(history.events):
        here = event.branch
        children = [history.events[child] for child in event.children]
        below = sorted([child.branch for child in children])
        away = [child for child in children if child.arrival is not None or child.kind == "fork"]
        if event.kind == "fork":
            legal = index > 0 and event.arrival is None and len(away) == len(below) == 2
            rule = "must follow a transfer, and both its copies must arrive or fork again"
        elif event.kind == "transfer" and away:
            legal = len(below) == 2 and [child.branch for child in children if child is not away[0]] == [here]
            legal &= len(away) == 1 and (away[0].kind != "fork" or away[0].branch == here)
            rule = "must leave one copy, or its loss, on that branch and send one away"
        elif away or (event.arrival is not None and not index):
            legal, rule = False, "cannot lead to an unsampled lineage"
        elif event.kind == "leaf":
            legal, rule = not below and here >= species.internal, "must end at a living species"
            if event.name in genes:
                raise InvalidHistory(f"{place(index)}the gene {quote(event.name)} appears twice")
            genes.add(event.name)
        elif event.kind == "speciation":
            legal = bool(below) and below == sorted(species.children(here))
            rule = "must leave one copy, or its loss, on each daughter branch"
        elif event.kind == "duplication":
            legal, rule = below == [here, here], "must leave two copies on that branch"
        elif event.kind == "transfer":
            legal = len(below) == 2 and below.count(here) == 1
            rule = "must leave one copy, or its loss, on that branch and send one to another"
        else:
            legal, rule = not below, "cannot have descendants"
        if not legal:
            found = ", ".join(quote(species.names[branch]) for branch in below) or "none"
            raise InvalidHistory(
                f"{place(index)}{_where(history, event)} {rule}, but is followed by: {found}"
            )


def check_ages(history: History) -> None:
    """Check the dating.

    The ages must run from the root to the leaves, with each event inside the branches it touches.
    """
    species, ages = history.species, [*history.ages, float("inf")]
    in_order = list(map(gt, map(ages.__getitem__, species.parent), ages))
    if not all(in_order) or any(history.ages[species.internal :]):
        node = in_order.index(False) if False in in_order else max(species.leaves, key=ages.__getitem__)
        raise InvalidHistory(f"the species node {quote(species.names[node])} has an impossible age")
    for event in history.events:
        if event.kind in AT_A_NODE:
            inside = event.age == ages[event.branch]
        else:
            inside = all(ages[x] < event.age < ages[species.parent[x]] for x in history.branches(event))
        first = event.age
        if event.arrival is not None:
            first, inside = (
                event.arrival,
                inside and event.age < event.arrival < ages[species.parent[event.branch]],
            )
        if not inside or (event.parent >= 0 and first >= history.events[event.parent].age):
            raise InvalidHistory(f"{_where(history, event)} cannot happen at age {event.age}")


def check_gene_tree(history: History, clades: Clades) -> tuple[list[int | None], int]:
    """Check that a history explains the family.

    Without its losses, the history must be one of the family's trees, each gene in its species. Gives each
    event's clade, and the tree's penalty.
    """
    leaves = {(clades.names[u], leaf): u for u, leaf in enumerate(clades.species) if leaf >= 0}
    splits = {parts: s for s, parts in enumerate(zip(clades.split_left, clades.split_right, strict=True))}
    found: list[int | None] = [None] * len(history.events)
    penalty = 0
    for index in reversed(range(len(found))):
        event = history.events[index]
        parts = [part for child in event.children if (part := found[child]) is not None]
        if event.kind == "leaf":
            found[index] = leaves.get((event.name, event.branch), -1)
        elif len(parts) == 1:
            found[index] = parts[0]
        elif parts:
            split = splits.get((parts[0], parts[1]), splits.get((parts[1], parts[0]), -1))
            found[index] = bisect_right(clades.first_split, split) - 1
            penalty += clades.penalty[split] if clades.penalty else 0
    if found[0] != clades.root:
        raise InvalidHistory("the history does not explain the family's gene tree")
    return found, penalty


def validate(
    history: History,
    clades: Clades | None,
    dates: Dates,
    transfer_loss: bool,
    unsampled: bool = False,
    transfers: bool = True,
) -> None:
    """Raise InvalidHistory for any fault. Without `clades`, the gene tree is taken as it is."""
    check_events(history)
    check_ages(history)
    if clades is not None:
        check_gene_tree(history, clades)
    if not unsampled and history.uses_unsampled:
        raise InvalidHistory("the history passes through unsampled lineages, which were ruled out")
    if not transfers and history.counts()[1]:
        raise InvalidHistory("the history has a transfer, which was ruled out")
    if not dates.admits(history.ages):
        raise InvalidHistory("the history's dating goes against the given dates")
    if not transfer_loss and any(
        event.kind == "loss" and history.events[event.parent].kind == "transfer" for event in history.events
    ):
        raise InvalidHistory("the history has a transfer-loss, which was ruled out")
