"""`significance`: test each family against shuffles of its species."""

from collections import Counter

from ..inputs.study import Family
from ..model.costs import plain
from ..model.errors import plural
from ..model.genes import Genes
from ..parallel.tasks import Work
from ..report.charts import draw_trials
from ..sensitivity.permutation_test import permutation_test
from .cheapest_worker import LIMITS
from .repeated_solves import RAISE_LIMITS, Finding, analyse_families
from .run import Run


def test_significance(run: Run) -> Counter[str]:
    own, value = run.request.own, run.assumptions.costs.value

    def ask(family: Family, genes: Genes) -> Work[Finding]:
        test = yield from permutation_test(run.assumptions, genes, own["trials"], own["seed"], run.settings)
        cost, trials, doubts = value(test.real.cost), len(test.trials), []
        if test.real.limit:
            doubts.append(f"the family's own cost is not proven: {LIMITS[test.real.limit]}")
        if test.open_trials:
            doubts.append(
                f"{plural(test.open_trials, 'trial')} met a limit, and counted as cheap; {RAISE_LIMITS}"
            )
        if test.searched_trials:
            count = plural(test.searched_trials, "trial")
            doubts.append(f"{count} cost more in the best resolution that was found, which is no proof")
        remark = f"{test.as_cheap:,} of {trials:,} trials cost no more: p = {test.p_value:.2g}."
        scene = draw_trials(
            family.name, float(cost), [float(value(trial.bound)) for trial in test.trials], remark
        )
        row = plain(cost), trials, test.as_cheap, f"{test.p_value:.6g}"
        return Finding({"significance.tsv": [row]}, scene, "; ".join(doubts))

    return analyse_families(run, ask, "significance.tsv")
