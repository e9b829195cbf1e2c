"""Time in a history: what order it needs, whether any dating fits, and an age for each event."""

from collections.abc import Iterable, Sequence
from graphlib import CycleError, TopologicalSorter
from heapq import heappop, heappush

from .errors import InvalidHistory
from .history import Event, History
from .species import SpeciesTree

AT_A_NODE = ("leaf", "speciation")


def stem_top(ages: Sequence[float]) -> float:
    """Where the branch above the root is taken to begin."""
    return ages[0] * 1.125 if ages[0] else 1.0


def set_ages(history: History, ages: Sequence[float], has_units: bool = False) -> None:
    """Date the species tree, and spread each run of events evenly over the time that it may take.

    A transfer that can be direct becomes so.
    """
    events, parent = history.events, history.species.parent
    history.ages, history.has_units = tuple(ages), has_units
    top = [*ages, stem_top(ages)]
    latest, run = [0.0] * len(events), [0] * len(events)
    for index in reversed(range(len(events))):
        event = events[index]
        latest[index] = 0.0 if event.kind == "fork" else ages[event.branch]
        if event.kind not in AT_A_NODE:
            run[index] = 1
            for child in event.children:
                steps = (events[child].kind != "loss") + (events[child].arrival is not None)
                latest[index], run[index] = (
                    max(latest[index], latest[child]),
                    max(run[index], run[child] + steps),
                )
    for index, event in enumerate(events):
        if event.kind in AT_A_NODE and event.arrival is None:
            event.age = ages[event.branch]
            continue
        start, end = top[parent[event.branch]], latest[index]
        start = min(start, events[event.parent].age) if index else start
        if event.arrival is not None:
            start = event.arrival = start - (start - end) / (run[index] + 2)
        for after in map(events.__getitem__, event.children) if event.kind == "transfer" else ():
            if after.branch != event.branch and (after.arrival is None or top[parent[after.branch]] > end):
                start, after.arrival = min(start, top[parent[after.branch]]), None
        # The model does not time a loss; it is shown soon after the event before it.
        parts = 4 if event.kind == "loss" else run[index] + 1
        event.age = end if event.kind in AT_A_NODE else start - (start - end) / parts


def demanded_pairs(history: History) -> list[tuple[int, int]]:
    """The (older, younger) internal species nodes that a dating must order so, beyond the tree."""
    species = history.species
    pairs: set[tuple[int, int]] = set()
    passed: list[frozenset[int]] = []
    for event in history.events:
        known = passed[event.parent] if passed else frozenset()
        branches = history.branches(event)
        for start in (species.parent[branch] for branch in branches):
            if start >= 0 and not any(species.holds(start, node) for node in known):
                known = frozenset([start, *(node for node in known if not species.holds(node, start))])
        passed.append(known)
        for branch in branches:
            if branch < species.internal:
                pairs.update((node, branch) for node in known if not species.holds(node, branch))
    return sorted(pairs)


def ranking_with(species: SpeciesTree, pairs: Iterable[tuple[int, int]]) -> list[int] | None:
    """A ranking that has every (older, younger) pair, or None. Where free, larger clades come first."""
    after = [[x for x in species.children(node) if x < species.internal] for node in range(species.internal)]
    waits = [int(node > 0) for node in range(species.internal)]
    for older, younger in pairs:
        after[older].append(younger)
        waits[younger] += 1
    priority = species.plain_priority.tolist()
    ranking, ready = [], [(0.0, 0)] if waits and not waits[0] else []
    while ready:
        ranking.append(heappop(ready)[1])
        for node in after[ranking[-1]]:
            waits[node] -= 1
            if not waits[node]:
                heappush(ready, (priority[node], node))
    return ranking if len(ranking) == species.internal else None


def find_ranking(histories: Sequence[History]) -> list[int]:
    """One ranking that all `histories` fit. If there is none, say which transfers conflict."""
    species = histories[0].species
    events = [(history, event) for history in histories for event in history.events]
    nodes, arcs = len(species.names), [(up, node) for node, up in enumerate(species.parent)]
    moment: list[int] = []
    offset = 0
    for index, (history, event) in enumerate(events):
        moment.append(event.branch if event.kind in AT_A_NODE else nodes + index)
        first = moment[index]
        if event.arrival is not None:
            first = nodes + len(events) + index
            arcs += [(species.parent[event.branch], first), (first, moment[index])]
        if event.parent < 0:
            offset = index
        else:
            arcs.append((moment[offset + event.parent], first))
        if event.kind not in AT_A_NODE:
            for branch in history.branches(event):
                arcs += [(species.parent[branch], moment[index]), (moment[index], branch)]
    graph: TopologicalSorter[int] = TopologicalSorter()
    for older, younger in arcs:
        graph.add(younger, older)
    try:
        return [node for node in graph.static_order() if 0 <= node < species.internal]
    except CycleError as error:
        cycle = _shortest_cycle(arcs, error.args[1])
    steps = [
        f"the split at {species.describe(node)}" if node < nodes else _describe(*events[node - nodes])
        for node in cycle
        if node < nodes or (node - nodes < len(events) and events[node - nodes][1].kind == "transfer")
    ]
    chain = "".join(f"\n  must come before {step}," for step in steps[1:])
    raise InvalidHistory(
        f"no dating fits, because these events form a loop in time:\n  {steps[0]}{chain}"
        "\n  which must come before the first."
    )


def _shortest_cycle(arcs: list[tuple[int, int]], starts: list[int]) -> list[int]:
    """The shortest cycle through one of the first few `starts`, all of which lie on a cycle."""
    after: dict[int, list[int]] = {}
    for older, younger in arcs:
        after.setdefault(older, []).append(younger)
    cycles = []
    for start in starts[:50]:
        came_from, queue = {}, [start]
        for node in queue:
            for other in after.get(node, ()):
                if other not in came_from:
                    came_from[other] = node
                    queue.append(other)
        cycle = [came_from[start]]
        while cycle[-1] != start:
            cycle.append(came_from[cycle[-1]])
        cycles.append(cycle[::-1])
    return min(cycles, key=len)


def _describe(history: History, transfer: Event) -> str:
    gene = next(arrival for source, arrival in history.transfers() if history.departure(source) is transfer)
    donor, recipient = (history.species.describe(event.branch) for event in (transfer, gene))
    while gene.children:
        gene = min((history.events[child] for child in gene.children), key=lambda e: e.kind == "loss")
    example = f" that led to gene {gene.name}" if gene.kind == "leaf" else ""
    return f"the transfer from {donor} to {recipient}{example}"
