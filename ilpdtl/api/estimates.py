"""`estimate` for a study that is held in memory."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ..exact.engine import solve_family
from ..exact.problem import Limits
from ..inputs.missing import read_missing
from ..kernels.lineage_bound import Interrupted
from ..likelihood.estimator import Estimator
from ..likelihood.expected_events import family_fit
from ..likelihood.families import Family
from ..likelihood.slices import describe_slices
from ..model.descriptions import Annotation
from ..model.errors import InputError, quote
from ..model.known_dates import Dates
from ..model.tallies import UNKNOWN_DONOR, Tally
from ..read.notes import Notes
from ..read.text import from_text
from ..report.estimates import ExpectedTotals
from ..write.tables import write_table
from .results import Estimate, events_of, reconciliation
from .study import Study, TextOrPath, table_of

Missing = Mapping[str, float] | TextOrPath | None


def missing_shares(study: Study, missing: Missing) -> dict[str, float]:
    if not missing:
        return {}
    if isinstance(missing, Mapping):
        table = from_text(write_table([("species", "missing"), *missing.items()]), "missing")
    else:
        table = table_of(missing, "missing", study.notes)
    return read_missing([table], study.reader.spelling, study.notes)


def prepared_families(study: Study, estimator: Estimator, limits: Limits) -> list[Family]:
    families = []
    for name, genes in study.families.items():
        try:
            families.append(estimator.family(genes, limits))
        except Interrupted:
            raise InputError(
                f"the family {quote(name)} does not fit the memory budget. Leave it out."
            ) from None
    return families


def estimate_study(study: Study, missing: Missing, seed: int, jobs: int) -> Estimate:
    assumptions = study.assumptions.sharing(study.settings.time_limit, study.families.values())
    own = study.request.own
    estimator = Estimator(
        assumptions, missing_shares(study, missing), own["exact_trees"], own["ignore_lengths"]
    )
    limits = study.settings.limits()
    fitted = estimator.fit(prepared_families(study, estimator, limits), limits, seed, jobs)
    summary, count_events = estimator.summary(fitted), estimator.event_counter(fitted, limits.memory, seed)
    result = Estimate(
        **{key: summary[key] for key in ("converged", "log_likelihood", "rates")},
        ranking=tuple(summary["ranking"]),
        neighbours={(pair["older"], pair["younger"]): pair["probability"] for pair in summary["neighbours"]},
        transfers={},
        expected={},
        histories={},
        notes=(
            *study.notes.lines(),
            *estimator.cautions(fitted.families),
            *describe_slices(summary["slices"], len(summary["ranking"])),
        ),
        unsettled=tuple(summary["unsettled"]),
        wrong_branches=summary["tree_error"] and summary["tree_error"]["wrong_share"],
    )
    names = assumptions.species.names
    donors = ["" if node == UNKNOWN_DONOR else name for node, name in enumerate(names)]
    ages = estimator.ages(fitted)
    dated = replace(assumptions, dates=Dates.fixed(ages, not assumptions.dates.has_units))
    totals = ExpectedTotals(np.zeros((len(names),) * 2))
    for name, genes in study.families.items():
        solution = solve_family(dated, genes, study.settings)
        solution.history.of_hosts, solution.history.shares_dating = study.of_hosts, True
        expected = count_events(genes, solution.history)
        result.transfers.update(((name, donors[x], names[y]), n) for x, y, n in expected.likely_transfers)
        for branch, row, present in zip(
            names, expected.branches.tolist(), expected.present.tolist(), strict=True
        ):
            result.expected[name, branch] = dict(zip(Tally._fields, row, strict=True))
            result.present[name, branch] = present
        for gene, _, vertical, donor, recipient, probability in expected.genes:
            pair = {
                "donor": None if donor is None else donors[donor],
                "recipient": None if recipient is None else names[recipient],
            }
            result.genes[name, gene] = {"vertical": vertical, **pair, "probability": probability}
        result.likeliest[name] = events_of(expected.likeliest)
        totals.add(name, Annotation(), expected.stored(), is_in_pairs=True)
        totals.pairs += expected.pairs
        result.families[name] = family_fit(expected.stored(), ages[0])
        result.histories[name] = reconciliation(solution, genes, assumptions, Notes())
    for highway in estimator.highways(fitted, totals.pairs, totals.repeats, totals.families):
        result.highways.append(
            highway._asdict() | {"donor": names[highway.donor], "recipient": names[highway.recipient]}
        )
    return result
