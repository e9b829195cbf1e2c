"""Slow, plain versions of the kernels, written to read like the recurrences."""

import re
from ast import literal_eval
from decimal import Decimal
from functools import cache, partial
from itertools import combinations, permutations, product
from math import inf, log10


def rankings(species, older_than=()):
    pairs = [*older_than, *((species.parent[x], x) for x in range(1, species.internal))]
    for ranking in permutations(range(species.internal)):
        if all(ranking.index(a) < ranking.index(b) for a, b in pairs):
            yield ranking


def grid_datings(species, lengths, ranges, oldest):
    """Every order, ties included, that ages on a grid show. It is fine enough to show them all."""
    grain, patterns = species.internal + 1, set()
    free = [node for node in range(species.internal) if node not in lengths]
    spans = (ranges.get(node, (0, oldest)) for node in free)
    for choice in product(*(range(low * grain, min(high, oldest) * grain + 1) for low, high in spans)):
        ages = [0] * len(species.names)
        for node in range(species.internal):
            ages[node] = (
                ages[species.parent[node]] - lengths[node] * grain
                if node in lengths
                else choice[free.index(node)]
            )
        gaps = {node: ages[species.parent[node]] - ages[node] for node in range(1, len(ages))}
        if (
            min(gaps.values()) > 0
            and all(gaps[node] == length * grain for node, length in lengths.items())
            and all(low * grain <= ages[node] <= high * grain for node, (low, high) in ranges.items())
        ):
            patterns.add(tuple(sorted(set(ages)).index(age) for age in ages))
    return patterns


def closure(species, pairs=()):
    """For each internal node, itself and all that are older. -1 is the root's parent."""
    older = {-1: set(), **{x: {x} for x in range(species.internal)}}
    arcs = [*pairs, *((species.parent[x], x) for x in range(species.internal))]
    for _ in older:
        for a, b in arcs:
            older[b] |= older[a]
    return {x: frozenset(nodes) for x, nodes in older.items()}


def _fixed_point(values, options):
    """Lower each value to the best of its options until nothing changes."""
    while True:
        new = {key: min([values[key], *options(key, values)]) for key in values}
        if new == values:
            return values
        values = new


def undated_table(problem):
    species, clades = problem.species, problem.clades
    dup, transfer, loss = problem.costs.weights
    nodes, table = range(len(species.names)), []
    apart = {x: [y for y in nodes if not species.holds(x, y) and not species.holds(y, x)] for x in nodes}
    if problem.unsampled:
        apart = {x: [y for y in nodes if y == x or not species.holds(y, x)] for x in nodes}

    def ending(u, x):
        yield 0 if clades.species[u] == x else inf
        for split in clades.splits(u):
            for v, w in (split, split[::-1]):
                yield dup + table[v][x] + table[w][x]
                yield from (transfer + table[v][x] + table[w][y] for y in apart[x])
                if x < species.internal:
                    yield table[v][species.left[x]] + table[w][species.right[x]]

    def passing(x, row):
        yield from (loss + row[y] for y in species.children(x))
        yield from (transfer + loss + row[y] for y in apart[x] if problem.transfer_loss)

    for u in range(len(clades.names)):
        table.append(_fixed_point({x: min(ending(u, x)) for x in nodes}, passing))
    return table


def lineage_costs(problem, pairs=()):
    """cost(u, x, passed): the least for a lineage that never returns to before a node it has passed."""
    species, clades, older = problem.species, problem.clades, closure(problem.species, pairs)
    dup, transfer, loss = problem.costs.weights
    nodes = range(len(species.names))

    def options(u, x, passed, known):
        yield 0 if clades.species[u] == x else inf
        for a, b in permutations(species.children(x), 2):
            yield loss + known(u, a, passed)
            yield from (known(v, a, passed) + known(w, b, passed) for v, w in clades.splits(u))
        yield from (dup + known(v, x, passed) + known(w, x, passed) for v, w in clades.splits(u))
        for y in nodes:
            after = passed | older[species.parent[y]]
            if problem.unsampled:
                yield transfer + loss + known(u, y, passed) if problem.transfer_loss else inf
                for v, w in (*clades.splits(u), *(split[::-1] for split in clades.splits(u))):
                    yield transfer + known(v, x, passed) + known(w, y, passed)
            elif y != x and x not in after:
                yield transfer + loss + known(u, y, after) if problem.transfer_loss else inf
                for v, w in (*clades.splits(u), *(split[::-1] for split in clades.splits(u))):
                    yield transfer + known(v, x, after) + known(w, y, after)

    pasts = {frozenset().union(*chosen) for chosen in product(*(((), older[m]) for m in older))}
    states = [
        (x, past) for x in nodes for past in pasts if x not in past and older[species.parent[x]] <= past
    ]
    table = []

    def cost(u, x, passed, row=None):
        return (table[u] if u < len(table) else row).get((x, passed | older[species.parent[x]]), inf)

    for u in range(len(clades.names)):
        table.append(
            _fixed_point(
                dict.fromkeys(states, inf), lambda at, row, u=u: options(u, *at, partial(cost, row=row))
            )
        )
    return cost


def memory_vectors(problem, pairs=()):
    """table[u][x][m]: as in the kernel, but with every recipient tried for a transfer's floor."""
    species, clades, older = problem.species, problem.clades, closure(problem.species, pairs)
    dup, transfer, loss = problem.costs.weights
    nodes, columns, p = range(len(species.names)), range(-1, species.internal), species.parent
    table, hubs = [], []

    def finished(direct, floors, hub):
        rows = {}
        for x in reversed(nodes):
            row = {m: min([direct[x][m], *(loss + rows[y][m] for y in species.children(x))]) for m in columns}
            if hub:
                row = {m: min(row[m], transfer + loss + max(hub[m], hub[p[x]])) for m in columns}
            rows[x] = {m: inf if x in older[m] else max(row[m], row[p[x]], floors[x]) for m in columns}
        return rows, {m: min(rows[x][m] for x in nodes) for m in columns}

    def ending(u, x, m):
        yield 0 if clades.species[u] == x else inf
        for split in clades.splits(u):
            for v, w in (split, split[::-1]):
                floor = min((table[v][x][p[y]] + table[w][y][p[x]] for y in nodes if y != x), default=inf)
                yield transfer + max(floor, table[v][x][m] + max(hubs[w][m], hubs[w][p[x]]))
                yield dup + table[v][x][m] + table[w][x][m]
                if x < species.internal:
                    yield table[v][species.left[x]][m] + table[w][species.right[x]][m]

    for u, floors in enumerate(undated_table(problem)):
        rows, hub = finished({x: {m: min(ending(u, x, m)) for m in columns} for x in nodes}, floors, None)
        if problem.transfer_loss:
            rows, hub = finished(rows, floors, hub)
        table.append(rows)
        hubs.append(hub)
    return table


def _slices(species, ages):
    """The branches alive in each stretch between two ages, the youngest first, with its lower end."""
    top = [*ages, inf]
    return [
        (age, [x for x, up in enumerate(species.parent) if ages[x] <= age < top[up]])
        for age in sorted(set(ages))
    ]


def dated_cost(problem, ages):
    species, clades = problem.species, problem.clades
    dup, transfer, loss = problem.costs.weights
    best, below, out = inf, None, [inf] * len(clades.names)  # `out` is the cost among unsampled lineages.
    for age, alive in _slices(species, ages):
        here = []

        def ending(u, x, age=age, alive=alive, here=here, below=below):
            if ages[x] < age:
                yield below[u][x]
            elif x >= species.internal:
                yield 0 if clades.species[u] == x else inf
            else:
                for a, b in permutations(species.children(x)):
                    yield loss + below[u][a]
                    yield from (below[v][a] + below[w][b] for v, w in clades.splits(u))
            for (v, w), y in product(clades.splits(u), alive):
                yield (dup if y == x else transfer) + min(here[v][x] + here[w][y], here[w][x] + here[v][y])
                yield min(here[v][x] + out[w], here[w][x] + out[v])
            yield loss + out[u] if problem.transfer_loss else inf

        def jumping(_, row):
            return [transfer + loss + value for value in row.values() if problem.transfer_loss]

        for u in range(len(clades.names)):
            out[u] = min([out[u], *(out[v] + out[w] for v, w in clades.splits(u))])
            here.append(_fixed_point({x: min(ending(u, x)) for x in alive}, jumping))
            out[u] = min(out[u], transfer + min(here[u].values())) if problem.unsampled else inf
        best, below = min(best, *here[-1].values()), here
    return best


def histories_within(problem, ages, budget):
    """Every history of at most that cost under `ages`, as (cost, set of events without their times)."""
    species, clades, slices = problem.species, problem.clades, _slices(problem.species, ages)
    dup, transfer, loss = problem.costs.weights

    def moves(u, x, k):
        age, alive = slices[k]
        if ages[x] == age:
            if clades.species[u] == x:
                yield "leaf", 0, []
            for a, b in permutations(species.children(x), 2):
                yield "speciation", loss, [(u, a, k - 1)]
                yield from (("speciation", 0, [(v, a, k - 1), (w, b, k - 1)]) for v, w in clades.splits(u))
        for y in alive:
            if y != x and problem.transfer_loss:
                yield "transfer", transfer + loss, [(u, y, k)]
            for (v, w), (a, b) in product(clades.splits(u), {(x, y), (y, x)}):
                yield (
                    ("duplication", dup, [(v, x, k), (w, x, k)])
                    if x == y
                    else ("transfer", transfer, [(v, a, k), (w, b, k)])
                )
        for later in range(k + 1) if problem.unsampled else ():
            for y in slices[later][1]:
                if y != x and problem.transfer_loss:
                    yield "transfer", transfer + loss, [(u, y, later)]
                for v, w in clades.splits(u):
                    yield "transfer", transfer, [(v, x, k), (w, y, later)]
                    yield "transfer" if y != x else "first returns", transfer, [(v, y, later), (w, x, k)]

    @cache
    def below(u, x, k, budget):
        found = set(below(u, x, k - 1, budget)) if ages[x] < slices[k][0] else set()
        for kind, cost, children in moves(u, x, k):
            begun = (
                {(cost, frozenset([(kind, u, x, *(child[:2] for child in children))]))}
                if cost <= budget
                else set()
            )
            for child in children:
                begun = {(a + b, one | other) for a, one in begun for b, other in below(*child, budget - a)}
            found |= begun
        return found

    return {h for k, (_, alive) in enumerate(slices) for x in alive for h in below(clades.root, x, k, budget)}


def nested(newick):
    """A plain Newick tree as tuples of names."""
    return literal_eval(re.sub(r"[^(),;\s]+", lambda name: repr(name[0]), newick).strip().rstrip(";"))


def as_newick(tree):
    return tree if isinstance(tree, str) else f"({','.join(map(as_newick, tree))})"


def genes_of(tree):
    return frozenset([tree]) if isinstance(tree, str) else frozenset().union(*map(genes_of, tree))


def clades_of(tree):
    return {genes_of(tree)}.union(*(() if isinstance(tree, str) else map(clades_of, tree)))


def branches_of(tree):
    """Both sides of each branch."""
    everyone = genes_of(tree)
    return {side for clade in clades_of(tree) - {everyone} for side in (clade, everyone - clade)}


def trees_from(genes, allowed):
    """Each rooted binary tree of `genes`, with its splits, all of which must be `allowed`."""
    first, *others = sorted(genes)
    if not others:
        yield first, []
    for size in range(len(others)):
        for part in (frozenset([first, *chosen]) for chosen in combinations(others, size)):
            if allowed(part, genes - part):
                for (a, some), (b, more) in product(
                    trees_from(part, allowed), trees_from(genes - part, allowed)
                ):
                    yield (a, b), [(part, genes - part), *some, *more]


def amalgamations(sample, weight):
    """Each tree that the sample's splits can make, with its penalty."""
    sides, everyone = [branches_of(nested(tree)) for tree in sample], genes_of(nested(sample[0]))

    @cache
    def having(*clades):
        return sum(all(clade in tree or clade == everyone for clade in clades) for tree in sides)

    for tree, splits in trees_from(everyone, lambda a, b: having(a, b, a | b)):
        terms = (-weight * log10(having(a, b, a | b) / having(a | b)) for a, b in splits)
        yield as_newick(tree) + ";", sum(Decimal(round(1000 * term)) for term in terms) / Decimal(1000)
