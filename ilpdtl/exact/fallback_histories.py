"""Histories that need no table and fit every dating, for when a limit leaves nothing better."""

from ..model.history import History, Move, State, Step, history_from_moves
from .problem import Problem


def without_transfers(problem: Problem) -> History:
    """The cheapest history of duplications and losses alone, over all rootings and resolutions.

    Each clade stands at the last common ancestor of its genes' species, whichever way it divides.
    """
    species, clades, costs = problem.species, problem.clades, problem.costs
    place, cost, depth = clades.species.copy(), [0] * len(clades.names), species.depth
    chosen: dict[int, tuple[Step, int, int]] = {}
    for clade in (clade for clade, leaf in enumerate(clades.species) if leaf < 0):
        splits = clades.priced_splits(clade)
        x = place[clade] = species.common_ancestor(*(place[part] for part in next(iter(splits))))
        options = []
        for (v, w), penalty in splits.items():
            apart = x not in (place[v], place[w]) and (
                species.holds(species.left[x], place[v]) != species.holds(species.left[x], place[w])
            )
            losses = depth[place[v]] + depth[place[w]] - 2 * depth[x] - 2 * apart
            total = cost[v] + cost[w] + costs.total(not apart, 0, losses) + penalty
            options.append((total, (Step.S if apart else Step.D, v, w)))
        cost[clade], chosen[clade] = min(options)

    def towards(clade: int, x: int) -> State:
        return clade, next(y for y in species.children(x) if species.holds(y, place[clade])), 0

    origin = clades.root, place[clades.root], 0
    moves: dict[State, Move] = {}
    stack = [origin]
    while stack:
        clade, x, _ = state = stack.pop()
        if x != place[clade]:
            moves[state] = Step.SL, (towards(clade, x),)
        elif clade in chosen:
            step, *parts = chosen[clade]
            moves[state] = step, tuple(towards(part, x) if step == Step.S else (part, x, 0) for part in parts)
        else:
            moves[state] = Step.C, ()
        stack += moves[state][1]
    return history_from_moves(species, clades, origin, moves)


def among_the_living(problem: Problem) -> History:
    """Return a history in which each gene node is a duplication or a transfer after the last speciation."""
    clades = problem.clades.least_penalised()
    states: list[State] = []
    moves: dict[State, Move] = {}
    for clade, leaf in enumerate(clades.species):
        after = tuple(states[part] for split in clades.splits(clade) for part in split)
        states.append((clade, after[0][1] if after else leaf, 0))
        moves[states[-1]] = Step.C if not after else Step.D if after[0][1] == after[1][1] else Step.T, after
    return history_from_moves(problem.species, clades, states[-1], moves)


def fallback_history(problem: Problem) -> History:
    """The cheaper of the two, without ages."""
    return min(without_transfers(problem), among_the_living(problem), key=problem.cost)
