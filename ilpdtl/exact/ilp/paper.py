"""The ILP of van Iersel, Scornavacca and Kelk (2014), with the repairs that docs/published-ilp.md lists.

Numbers in brackets are those of the paper's constraints. Steps are counted from 0.
"""

from collections.abc import Iterable, Iterator
from itertools import product

from ...model.errors import InputError
from ...model.history import Move, State, Step
from ..incumbent import Incumbent
from ..problem import Problem
from .clock import calendar_clock, order_clock
from .compact import step_costs
from .program import Program, Variable, value_of
from .runner import Reading, Runner, require_finished

EVENTS = C, S, D, T, SL, TL = tuple(Step)[:6]
Terms = list[tuple[Variable, float]]
# Less than in the compact model, whose rows are short.
_BYTES_PER_TERM = 250


def check_size(problem: Problem, memory: int) -> None:
    steps = problem.cells * (problem.species.internal + 1)
    terms = steps * (110 + 3 * len(problem.species.names))
    if terms * _BYTES_PER_TERM > memory:
        raise InputError(
            f"the published ILP would have {len(EVENTS) * steps:,} binary variables and about {terms:,} "
            f"coefficients, which do not fit in {memory >> 20:,} MB. "
            "Raise --memory, or use the method 'auto' or 'ilp'."
        )


def _minus(terms: Terms, factor: float = 1) -> Terms:
    return [(variable, -factor * weight) for variable, weight in terms]


class PaperModel:
    def __init__(self, best: Incumbent, transfer_loss: bool) -> None:
        problem = self.problem = best.problem
        self.species, self.genes = problem.species, problem.clades
        self.program = Program(best.limits, _BYTES_PER_TERM)
        self.nodes, self.gene_nodes = range(len(self.species.names)), range(len(self.genes.names))
        self.children = {u: split for u in self.gene_nodes for split in self.genes.splits(u)}
        # Repair: one more step, for a lineage that passes every internal node.
        self.steps = range(self.species.internal + 1)
        self.last = self.steps[-1]
        # Repair: the clocks start above the root, which gives it a stem.
        calendar = problem.dates.calendar
        clock = calendar_clock(calendar) if calendar else order_clock(self.species, problem.dates, best.order)
        self.big_m = clock.end
        # Repair: all the events of the longest gene lineage fit between two neighbouring nodes.
        self.epsilon = clock.step / (self._height() * len(self.steps) + 2)

        # [40-42] Bounds and integrality. [17-21] The times of the species nodes.
        self.a = {
            key: self.program.binary("a_{}_{}_{}_{.name}".format(*key))
            for key in product(self.gene_nodes, self.nodes, self.steps, EVENTS)
        }
        self.tau = {
            key: self.program.variable("tau_{}_{}".format(*key), 0, clock.end)
            for key in product(self.gene_nodes, self.steps)
        }
        self.t = clock.node_times(self.program, self.species)
        weights = step_costs(problem)
        self.program.minimise((binary, weights[key[3]]) for key, binary in self.a.items())
        for u in self.gene_nodes:
            self.steps_form_a_sequence(u)
            self.leaves_end_at_their_species(u)
            self.speciation(u)
            self.duplication(u)
            self.time_increases(u)
            self.steps_lie_on_their_branches(u)
            self.transfer(u)
            self.children_start_alive(u)
            self.speciation_loss(u)
            self.next_step_starts_alive(u)
            if not transfer_loss:
                self.no_transfer_loss(u)

    def _height(self) -> int:
        height = [1] * len(self.gene_nodes)
        for u, (v, w) in self.children.items():
            height[u] = 1 + max(height[v], height[w])
        return height[-1]

    def on(self, u: int, xs: Iterable[int], steps: Iterable[int], events: Iterable[Step] = EVENTS) -> Terms:
        """The sum of a[u, x, i, e] over the given species nodes, steps and events."""
        return [(self.a[u, x, i, e], 1) for x, i, e in product(xs, steps, events)]

    def implies(self, condition: Terms, consequence: Terms) -> None:
        self.program.require(condition + _minus(consequence), "<=", 0)

    def never(self, terms: Terms) -> None:
        self.program.require(terms, "==", 0)

    def precedes_if(self, condition: Terms, early: Variable, late: Variable, gap: float = 0) -> None:
        terms = [(early, 1), (late, -1), *_minus(condition, -(self.big_m + gap))]
        self.program.require(terms, "<=", self.big_m)

    def related(self, x: int) -> Iterator[int]:
        """Return x and the nodes above and below it. Barring these is shorter than listing the others."""
        return (y for y in self.nodes if self.species.holds(x, y) or self.species.holds(y, x))

    def steps_form_a_sequence(self, u: int) -> None:
        """[1-7] Step 0 holds one event. A later step holds one if, and only if, it follows SL or TL."""
        self.program.require(self.on(u, self.nodes, [0]), "==", 1)
        for i in self.steps[1:]:
            goes_on = self.on(u, self.nodes, [i - 1], (SL, TL))
            self.program.require(self.on(u, self.nodes, [i]) + _minus(goes_on), "==", 0)
        self.never(self.on(u, self.nodes, [self.last], (SL, TL)))

    def leaves_end_at_their_species(self, u: int) -> None:
        """[8-9] A gene leaf has exactly one C, at its species. There is no other C."""
        home = self.genes.species[u]
        if home >= 0:
            self.program.require(self.on(u, [home], self.steps, [C]), "==", 1)
        self.never(self.on(u, (x for x in self.nodes if x != home), self.steps, [C]))

    def speciation(self, u: int) -> None:
        """[10-14] S needs an internal u and x. The children start on different children of x."""
        self.never(self.on(u, self.species.leaves if u in self.children else self.nodes, self.steps, [S]))
        for x in range(self.species.internal) if u in self.children else ():
            happens = self.on(u, [x], self.steps, [S])
            for child in self.children[u]:
                self.implies(happens, self.on(child, self.species.children(x), [0]))
            for y in self.species.children(x):
                both = [term for child in self.children[u] for term in self.on(child, [y], [0])]
                self.program.require(happens + both, "<=", 2)

    def duplication(self, u: int) -> None:
        """[15-16] D needs an internal u. Both children start on x."""
        if u not in self.children:
            self.never(self.on(u, self.nodes, self.steps, [D]))
        for x, child in product(self.nodes, self.children.get(u, ())):
            self.implies(self.on(u, [x], self.steps, [D]), self.on(child, [x], [0]))

    def time_increases(self, u: int) -> None:
        """[22] A child starts after its parent's end. [23-24] A used step is later; an unused one is not."""
        for child in self.children.get(u, ()):
            self.program.require([(self.tau[child, 0], 1), (self.tau[u, self.last], -1)], ">=", self.epsilon)
        for i in self.steps[1:]:
            gap, used = [(self.tau[u, i], 1.0), (self.tau[u, i - 1], -1.0)], self.on(u, self.nodes, [i])
            # Repair: epsilon between steps, where the paper asks for a whole unit.
            self.program.require(gap + _minus(used, self.epsilon), ">=", 0)
            self.program.require(gap + _minus(used, self.big_m), "<=", 0)

    def steps_lie_on_their_branches(self, u: int) -> None:
        """[25-28] A step is within its branch: C, S and SL at its end, and D, T and TL before."""
        for x, i in product(self.nodes, self.steps):
            tau, start, end = self.tau[u, i], self.t[self.species.parent[x]], self.t[x]
            self.precedes_if(self.on(u, [x], [i]), start, tau)
            self.precedes_if(self.on(u, [x], [i]), tau, end)
            self.precedes_if(self.on(u, [x], [i], (C, S, SL)), end, tau)
            self.precedes_if(self.on(u, [x], [i], (D, T, TL)), tau, end, self.epsilon)

    def transfer(self, u: int) -> None:
        """[29-32] T needs an internal u. One child starts on x, the other neither above nor below x."""
        if u not in self.children:
            self.never(self.on(u, self.nodes, self.steps, [T]))
            return
        for x in self.nodes:
            happens, related = self.on(u, [x], self.steps, [T]), list(self.related(x))
            self.implies(happens, [term for child in self.children[u] for term in self.on(child, [x], [0])])
            near = [term for child in self.children[u] for term in self.on(child, related, [0])]
            self.program.require(happens + near, "<=", 2)

    def children_start_alive(self, u: int) -> None:
        """[33-34] A child starts on a branch that is alive at its parent's last step."""
        for child, y in product(self.children.get(u, ()), self.nodes):
            self._alive_if(self.on(child, [y], [0]), y, self.tau[u, self.last])

    def speciation_loss(self, u: int) -> None:
        """[35-36] SL needs an internal x, and the next step is on a child of x."""
        self.never(self.on(u, self.species.leaves, self.steps, [SL]))
        for x, i in product(range(self.species.internal), self.steps[:-1]):
            self.implies(self.on(u, [x], [i], [SL]), self.on(u, self.species.children(x), [i + 1]))

    def next_step_starts_alive(self, u: int) -> None:
        """[37-39] The next step's branch is alive at this step. After TL it is neither above nor below."""
        for x in self.nodes:
            related = list(self.related(x))
            for i in self.steps[:-1]:
                self._alive_if(self.on(u, [x], [i + 1]), x, self.tau[u, i])
                self.program.require(self.on(u, [x], [i], [TL]) + self.on(u, related, [i + 1]), "<=", 1)

    def _alive_if(self, condition: Terms, y: int, tau: Variable) -> None:
        self.precedes_if(condition, self.t[self.species.parent[y]], tau)
        self.precedes_if(condition, tau, self.t[y])

    def no_transfer_loss(self, u: int) -> None:
        """[43] Optional: there is no TL."""
        self.never(self.on(u, self.nodes, self.steps, [TL]))

    def read(self) -> Reading:
        taken = {(u, i): (x, e) for (u, x, i, e), binary in self.a.items() if value_of(binary) > 0.5}
        moves: dict[State, Move] = {}
        for (u, i), (x, event) in taken.items():
            after = [(u, i + 1)] if event in (SL, TL) else [(child, 0) for child in self.children.get(u, ())]
            moves[u, x, i] = event, tuple((v, taken[v, j][0], j) for v, j in after)
        chosen = [self.a[u, x, i, e] for (u, i), (x, e) in taken.items()]
        return Reading((self.genes.root, taken[self.genes.root, 0][0], 0), moves, chosen)


def close_gap(runner: Runner) -> None:
    """Solve without TL, then start the full model from that solution."""
    best = runner.best
    model = PaperModel(best, transfer_loss=False)
    bound, stopped_by = runner.solve(model)
    if best.problem.transfer_loss:
        require_finished(stopped_by)
        values = {variable.name: value for variable, value in model.program.values()}
        del model
        model = PaperModel(best, transfer_loss=True)
        start = [(variable, values[variable.name]) for variable, _ in model.program.values()]
        bound, stopped_by = runner.solve(model, start)
    best.raise_lower(bound)
    require_finished("" if best.proven else stopped_by or "solver")
