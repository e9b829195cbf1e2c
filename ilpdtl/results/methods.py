"""methods.txt: what was run, as a paragraph for a paper."""

from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from ..model.errors import listing, plural
from ..report.words import in_words

Stored = Mapping[str, Any]
_MODEL = "van Iersel L, Scornavacca C, Kelk S (2014). Exact reconciliation of undated trees. arXiv:1410.7004."
TEST_OF_ROOTS = (
    "For the test: Shimodaira H (2002). An approximately unbiased test of phylogenetic tree selection. "
    "Systematic Biology 51:492-508.\n"
)


def omissions(run: Stored) -> list[str]:
    """Return a sentence for each part of the input that the results lack."""
    statuses, found = run["statuses"], []
    if not run["complete"]:
        found.append(
            f"The run was stopped early, so the results are of only {sum(statuses.values()):,} of the "
            f"{plural(run['families'], 'family', 'families')}."
        )
    if failed := statuses.get("error"):
        found.append(f"{plural(failed, 'family', 'families')} failed and {_was(failed)} left out.")
    if dropped := run.get("dropped_genes"):
        found.append(
            f"{plural(dropped, 'gene')} of species that the species tree lacks {_was(dropped)} dropped."
        )
    return found


def _was(count: int) -> str:
    return "was" if count == 1 else "were"


def _inputs(run: Stored) -> Iterator[str]:
    options = run["options"]
    if run.get("has_samples"):
        dropped = f", without the first {options['burn_in']:.0%} of each" if options.get("burn_in") else ""
        yield f"Each family was given as a sample of gene trees{dropped}."
    if options.get("reroot"):
        yield "The gene trees were treated as unrooted."
    if options.get("collapse_below") is not None:
        yield f"Gene tree branches with a support below {options['collapse_below']:g} were collapsed."
    if options.get("outgroup"):
        yield f"The species tree was rooted on {listing(options['outgroup'].split(','), 50)}."
    if options.get("resolve_species") or run.get("had_polytomies"):
        yield "Any polytomies of the species tree were resolved as the gene trees favoured."
    if options.get("dated"):
        yield "The species tree's branch lengths were taken as times."
    if run["inputs"].get("constraints") or run["inputs"].get("ages"):
        yield "The order of speciations was constrained by known ages."


def cheapest_steps(run: Stored, shares_dating: bool) -> Iterator[str]:
    options, statuses = run["options"], run["statuses"]
    transfer = "no transfers" if options.get("no_transfers") else f"{options['transfer_cost']} for a transfer"
    where = (
        "under one order of speciations that was sought to make all families cheapest"
        if shares_dating
        else "over all orders of speciations"
    )
    yield (
        "For each family, it sought the cheapest history that is consistent in time (van Iersel et al. "
        f"2014), {where}, with costs of {options['dup_cost']} for a duplication and "
        f"{options['loss_cost']} for a loss, and {transfer}."
    )
    if options.get("correct_trees"):
        yield (
            "Weak branches of the gene trees could be rearranged, at a penalty of weight "
            f"{options['sample_weight']}."
        )
    if options.get("unsampled"):
        yield "Transfers could pass through unsampled and extinct lineages."
    if options["no_transfer_loss"]:
        yield "Transfers whose donor lost its copy were not allowed."
    yield f"The history was proven cheapest for {plural(statuses.get('optimal', 0), 'family', 'families')}."
    if options.get("needed"):
        yield "An event was called needed if every cheapest history had it."


VERTICAL_STUDY = (
    "The branch lengths did not bear out most of what looked like transfers, so the model had lineage "
    "sorting and misplaced genes in place of trade among relatives and with unsampled species."
)


def describe_nearness(fit: Stored) -> str:
    return (
        f"branches that have just parted trade genes {fit['nearness']:,g} times as often as a usual pair, "
        f"with a fitted reach of {fit['reach']:g} in the time of the dated tree."
    )


def estimate_steps(run: Stored, fit: Stored) -> Iterator[str]:
    events = (
        "duplication and loss"
        if run["options"].get("no_transfers")
        else "duplication, transfer and loss"
        + (not fit["sorting"]) * ", including transfers through unsampled lineages"
    )
    taken = (
        "all families"
        if fit["families_fitted"] == fit["families"]
        else f"{fit['families_fitted']:,} random families"
    )
    dating = "" if run["options"]["dated"] else " and the order of speciations"
    yield (
        f"It summed over all time-consistent histories of {events}, and fitted "
        f"{plural(len(fit['rate_classes']), 'class', 'classes')} "
        f"of rates{dating} to {taken} by likelihood, in "
        f"{plural(len(fit['chain_log_likelihoods']) or 1, 'chain')} "
        f"(seed {run['options']['seed']}) that {'converged' if fit['converged'] else 'did not converge'}."
    )
    if fit["sorting"] and fit["rates"]["transfer"]:
        yield VERTICAL_STUDY
    if fit["reach"]:
        yield (
            "The rate of transfer between two branches could fall exponentially with the time since they "
            f"parted: {describe_nearness(fit)}"
        )
    if fit["slices"] <= len(fit["ranking"]):
        yield f"Time was cut into {fit['slices']} slices, of which the later ones span several speciations."
    if fit["least_genes"] > 1:
        yield (
            f"The likelihood allowed for families of fewer than {fit['least_genes']} genes having "
            "been left out."
        )
    if error := fit["tree_error"]:
        yield (
            "It summed over the trees near each gene tree, of whose inner branches an estimated "
            f"{error['wrong_share']:.1%} were wrong."
        )
    else:
        yield "The gene trees were taken as true."
    if fit["lengths"]:
        yield (
            f"The branch lengths of {plural(fit['lengths']['families'], 'gene tree')} were used as "
            "evidence of time."
        )
    if run["inputs"].get("missing"):
        yield "Each genome's share of missing genes was allowed for."
    if fit["small_families"]:
        yield (
            f"Genome sizes include {plural(fit['small_families'], 'family', 'families')} of one to "
            "three genes."
        )
    yield f"Probabilities and expected counts were averaged over {plural(fit['datings_averaged'], 'dating')}."
    yield (
        "Doublings of a whole genome were sought on all branches (likelihood-ratio test against a burst of "
        f"single duplications), of which {len(fit['genome_duplications']) or 'none'} passed. Changes in a "
        "family's size were tested against the fitted rates. Both are Bonferroni-corrected, at p ≤ 0.05."
    )
    if not run["options"].get("no_transfers"):
        yield (
            "A pair of branches was called a highway if it had more transfers than the model "
            "explained (Poisson test, Bonferroni-corrected p ≤ 0.05)."
        )


def root_steps(run: Stored, found: Stored) -> Iterator[str]:
    events = "duplication and loss" if run["options"]["no_transfers"] else "duplication, transfer and loss"
    trees = f"{len(found['trees']):,} species trees" if len(found["trees"]) > 1 else "the species tree"
    yield (
        f"It screened all {plural(found['rootings'], 'rooting')} of {trees} by parsimony, and "
        f"scored {found['fitted']:,} of them by the likelihood of the unrooted gene trees, summed over all "
        f"time-consistent histories of {events}, with the rates and the order of speciations fitted for each "
        f"(seed {run['options']['seed']})."
    )
    if "unused" in run["statuses"]:
        yield f"The scores were those of {found['families']:,} random families."
    if run["inputs"].get("missing"):
        yield "Each genome's share of missing genes was allowed for."
    yield (
        "The rootings were compared by the approximately unbiased test (Shimodaira 2002), which left "
        f"{len(found['remaining']):,} of them at the 5% level."
    )
    if found["unsettled"]:
        yield f"The time limit left the fit of {plural(found['unsettled'], 'rooting')} unfinished."


def write_methods(run: Stored, species: int, steps: Iterable[str], references: str = "") -> str:
    """`run` is the content of run.json, and `steps` say what its command did."""
    families = sum(count for status, count in run["statuses"].items() if status != "error")
    sentences = [
        f"We reconciled {plural(families, 'gene family', 'gene families')} with a species tree of "
        f"{plural(species, 'genome')}, using ilpdtl {run['version']} ({run['command']}).",
        *([f"The run was begun with version {run['began_with']}."] if "began_with" in run else []),
        *omissions(run),
        *_inputs(run),
        *steps,
    ]
    paragraph = in_words(" ".join(sentences), run.get("of_hosts", False))
    return (
        f"{paragraph}\n\nCite ilpdtl {run['version']}, and for time-consistent "
        f"reconciliation: {_MODEL}\n{references}"
    )
