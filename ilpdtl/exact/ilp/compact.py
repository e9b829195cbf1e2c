"""The compact ILP: a flow through the moves that pruning leaves, with times on top."""

from collections import defaultdict

from ...kernels.lineage_bound import Interrupted
from ...model.history import Move, State, Step
from ..incumbent import Incumbent
from ..problem import Problem
from .clock import Clock, calendar_clock, order_clock
from .program import Program, Variable, value_of
from .prune import Pruner
from .runner import Reading, Runner, require_finished


class CompactModel:
    def __init__(self, best: Incumbent, origins: list[State], moves: dict[State, list[Move]]) -> None:
        self.problem, self.program = best.problem, Program(best.limits)
        self.origins = {cell: self.program.binary(f"root_{cell[1]}") for cell in origins}
        self.moves = {
            cell: [
                (move, self.program.binary(f"{Step(move[0]).name}_{cell[0]}_{cell[1]}_{number}"))
                for number, move in enumerate(options)
            ]
            for cell, options in moves.items()
        }
        self.conserve_flow()
        dates = self.problem.dates
        self.keep_time(order_clock(self.problem.species, dates, best.order))
        if dates.calendar is not None:
            self.keep_time(calendar_clock(dates.calendar))

    def conserve_flow(self) -> None:
        """The root starts in one cell. A cell is entered at most once, and then left by one move."""
        entering = defaultdict(list, {cell: [binary] for cell, binary in self.origins.items()})
        for options in self.moves.values():
            for (_, after), binary in options:
                for child in after:
                    entering[child].append(binary)
        self.program.require([(binary, 1) for binary in self.origins.values()], "==", 1)
        for cell, options in self.moves.items():
            leaving = [(binary, 1.0) for _, binary in options]
            self.program.require([*leaving, *((binary, -1) for binary in entering[cell])], "==", 0)
            if self.problem.jumps_are_free:
                self.program.require(leaving, "<=", 1)

    def keep_time(self, clock: Clock) -> None:
        """Add the constraints of time.

        Each cell has the time of its move, inside its branch. No move comes before the one above it. S and SL
        need no row, since a daughter branch starts where its parent ends. Times on a lineage may tie, since
        events strictly inside their branches can always be drawn apart.
        """
        program, species = self.program, self.problem.species
        times = clock.node_times(program, species)
        opens = [*clock.earliest[:-1], 0]
        closes = [clock.latest[min(x, species.internal)] - clock.step for x in range(len(species.names))]
        moment = {}
        for cell in self.moves:
            u, x, _ = cell
            moment[cell] = program.variable(f"{clock.name}_{u}_{x}", opens[species.parent[x]], closes[x])
            program.require([(moment[cell], 1), (times[species.parent[x]], -1)], ">=", 0)
            program.require([(times[x], 1), (moment[cell], -1)], ">=", clock.step)
        for cell, options in self.moves.items():
            x = cell[1]
            leads_to, sends_after = defaultdict(list), defaultdict(list)
            for (step, after), binary in options:
                if step not in (Step.C, Step.S, Step.SL):
                    for child in after:
                        leads_to[child].append(binary)
                        if child[1] != x and step in (Step.T, Step.TL):
                            sends_after[species.parent[child[1]]].append(binary)
            for child, binaries in leads_to.items():
                self._not_before(
                    moment[child], moment[cell], binaries, closes[x] - opens[species.parent[child[1]]]
                )
            for node, binaries in sends_after.items():
                self._not_before(
                    moment[cell], times[node], binaries, clock.latest[node] - opens[species.parent[x]]
                )

    def _not_before(self, later: Variable, earlier: Variable, binaries: list[Variable], most: float) -> None:
        """Add one constraint on the order of two times.

        If one of `binaries` is set, `later` is not before `earlier`, which it can be by `most` at most.
        """
        if most > 0:
            self.program.require([(earlier, 1), (later, -1), *((b, most) for b in binaries)], "<=", most)

    def minimise_between(self, lower: int, cap: int) -> None:
        weights = step_costs(self.problem)
        cost = []
        for (u, _, _), options in self.moves.items():
            penalty = self.problem.clades.priced_splits(u)
            for (step, after), binary in options:
                cost.append((binary, weights[step] + (penalty[after[0][0], after[1][0]] if after[1:] else 0)))
        self.program.minimise(cost)
        self.program.require(cost, ">=", lower)
        self.program.require(cost, "<=", cap)

    def read(self) -> Reading:
        origin = max(self.origins, key=lambda cell: value_of(self.origins[cell]))
        taken = {
            cell: option
            for cell, options in self.moves.items()
            for option in options
            if value_of(option[1]) > 0.5
        }
        return Reading(
            origin, {cell: move for cell, (move, _) in taken.items()}, [b for _, b in taken.values()]
        )


def step_costs(problem: Problem) -> tuple[int, ...]:
    """The cost of each Step."""
    duplication, transfer, loss = problem.costs.weights
    return 0, 0, duplication, transfer, loss, transfer + loss, transfer, transfer, transfer + loss


def close_gap(runner: Runner, pruner: Pruner) -> None:
    """Raise a cap from the lower bound until the moves within it hold a history."""
    best = runner.best
    unit = best.problem.costs.cheapest_event
    first, most = best.lower, best.upper
    while True:
        cap = min(best.lower + unit // 2 + (best.lower - first) // 3, most)
        model = CompactModel(best, *pruner.moves(cap, best.limits))
        model.minimise_between(best.lower, cap)
        bound, stopped_by = runner.solve(model)
        best.raise_lower(min(bound, cap + 1))
        if best.proven:
            return
        require_finished(stopped_by)
        if best.lower <= cap < best.upper:
            raise Interrupted("solver")  # Its tolerances let through a history that is above the cap.
        # A solver that gives no bound for its solution can still show that there is no cheaper one.
        most = best.upper - 1
