"""`root` for a study that is held in memory."""

from ..likelihood.estimator import Estimator
from ..likelihood.root.search import Progress, RootSearch
from ..likelihood.root.verdict import RootVerdict
from ..write.newick import write_species_tree
from .estimates import Missing, missing_shares, prepared_families
from .results import Root, Rooting
from .study import Study


class _Silent:
    def note(self, text: str) -> None: ...
    def progress(self, done: int, total: int, unit: str = "") -> None: ...


def root_study(study: Study, missing: Missing, seed: int, jobs: int) -> Root:
    assumptions = study.assumptions.sharing(study.settings.time_limit, study.families.values())
    estimator = Estimator(
        assumptions, missing_shares(study, missing), study.request.own["exact_trees"], ignore_lengths=True
    )
    limits = study.settings.limits()
    named = zip(study.families, prepared_families(study, estimator, limits), strict=True)
    names, families = zip(*sorted(named, key=lambda pair: pair[1].problem.salt), strict=True)
    search = RootSearch(families, estimator.outline(families, limits.memory), limits, seed, _Silent())
    verdict = RootVerdict.of(search.rootings, search.run(Progress(), jobs, lambda _: None), seed)
    rows = dict(zip(names, verdict.table.tolist(), strict=True))
    return Root(
        rootings=[
            Rooting(
                outgroup=tuple(row.outgroup),
                log_likelihood=row.log_likelihood,
                support=row.support,
                p_value=row.p_value,
                remains=row.remains,
            )
            for row in verdict.rows
        ],
        family_likelihoods={name: rows[name] for name in study.families},
        noise=verdict.noise,
        verdict=" ".join(verdict.sentences()),
        notes=tuple(study.notes.lines()),
        _newick=write_species_tree(study.reader.rooted_on(verdict.rows[0].outgroup)),
    )
