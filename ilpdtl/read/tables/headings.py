"""The headings that are known, for each kind of table and each role of a column.

A heading is compared in lower case, without what stands in brackets, and with only its letters and digits.
Each role has patterns between spaces. Where several columns fit one role, the earlier pattern is preferred.
"""

import re
from typing import NamedTuple

NAMES = "names"  # the role of the column that names things in the study


class Layout(NamedTuple):
    """One kind of table.

    `choice` says what FILE:COLUMN stands for. In a table that `has_text`, cells hold any text.
    """

    option: str
    choice: str
    roles: dict[str, str]
    has_text: bool = False

    def rank(self, role: str, heading: str) -> int | None:
        """Return the place of the first pattern that a heading fits, if there is any."""
        patterns, words = self.roles.get(role, "").split(), plain(heading)
        return next((place for place, pattern in enumerate(patterns) if re.fullmatch(pattern, words)), None)

    def knows(self, heading: str) -> bool:
        return any(self.rank(role, heading) is not None for role in self.roles)


def plain(heading: str) -> str:
    return re.sub(r"\(.*\)|\[.*\]|[\W_]", "", heading[:100].lower())


_ID = "(id|name|label|tag|accession)?s?"
_FAMILY = f"hog (gene)?(family|families|fam){_ID} (orthogroup|og|cog|cluster|group){_ID}"
_GENE = f"(query|gene|protein|locus|sequence|seq|transcript|product(?=accession)){_ID}"
_GENOME = f"(assembly)?accession (species|genome|organism|taxon|taxa|bin|sample|(user)?genome|strain){_ID}"
_NODE = "(node|clade|name|label|taxon|taxa|species|tip|leaf|mrca|split)(name|label|id)?"
_OF_AN_AGE = "(node|age|time|date|bound|limit|hard|soft|ma|mya|myr|my|ga|gya|years|in|ci|hpd|95)*"
_WEIGHT = "weights? support count freq(uency)? prob(ability)? score"
_SHARE = "(fraction|share|percentage|percent|perc|pct)?"

MAPPING = Layout(
    "-m",
    "the species",
    {
        "gene": f"(gene|protein|sequence|seq|leaf|tip|parasite){_ID}",
        NAMES: f"(species|organism|taxon|taxa|genome|host){_ID}",
        "host": "hosts?(id|name|label|species|taxon)?s?",
    },
)
COUNTS = Layout(
    "--gene-counts",
    "the family",
    {
        NAMES: f"{_FAMILY} (gene|locus){_ID} id name",
        # About a family, in the tables of OrthoFinder, CAFE, Count, Roary, Panaroo and Proteinortho.
        "other": (
            "(total|sum|size|n|number)(of)?(genes|species|genomes)? genetreeparentclade desc(ription)? "
            "annotation function product cat(egory)? symbol notes? nonuniquegenename "
            "no(isolates|sequences) avgsequencesperisolate (genome|accessory)fragment "
            "(accessory)?orderwith(in)?fragment qc (min|max|avg)groupsizenuc species genes algconn"
        ),
    },
)
ANNOTATIONS = Layout(
    "--annotations",
    "what a gene does",
    {
        NAMES: f"{_GENE} {_FAMILY} (feature)?id accession",
        "text": (
            "(functional|gene|protein|family)?(description|desc|annotation|product|function)s? "
            "eggnog(freetextdesc|annot) (ko)?definition productname proteinnames? name"
        ),
        "symbol": "preferredname predictedgenename (gene)?symbol",
        "cog": "cog(functional)?cat(egory|egories)? cog(20|24)category",
        "category": "(functional)?category",
    },
    has_text=True,
)
DISPLAY_NAMES = Layout(
    "--display-names",
    "the name to show",
    {
        NAMES: f"id {_GENOME} assembly(id)? (node|tip|leaf|file){_ID} name label",
        "text": (
            "display(name|label|as)? shownas (new|full)(name|label) (ncbi)?organismname "
            "(scientific|latin|species|taxon)name organism name label species taxon"
        ),
    },
    has_text=True,
)
MISSING = Layout(
    "--missing",
    "the missing share or the completeness",
    {
        NAMES: f"{_GENOME} assembly(id|name)? name id inputfile",
        "complete": (
            f"{_SHARE}complete(ness)?{_SHARE} checkm2completeness (checkm1?|busco)complete(ness)? "
            "completenessgeneral completenessspecific"
        ),
        "missing": f"{_SHARE}missing(genes)?{_SHARE}",
        "model": "completenessmodelused",
    },
)
CONSTRAINTS = Layout(
    "--constraints",
    "the older and the younger node",
    {
        "older": "(older|old|oldest|earlier|early|before|ancestor)(node|clade)? youngerthan",
        "younger": "(younger|young|youngest|later|late|after|descendant)(node|clade)? olderthan",
        NAMES: _NODE,
        "other": _WEIGHT,
    },
)
AGES = Layout(
    "--ages",
    "the least and the greatest age",
    {
        NAMES: _NODE,
        "end": f"{_NODE}[12ab] left right",
        "least": f"{_OF_AN_AGE}(min|minimum|least|lower|low|lo|youngest|younger|young){_OF_AN_AGE}",
        "greatest": f"{_OF_AN_AGE}(max|maximum|greatest|most|upper|high|hi|oldest|older|old){_OF_AN_AGE}",
        "age": f"(node|fixed|exact|mean|median)?(age|time|date|ma|mya){_OF_AN_AGE}",
        "other": f"{_WEIGHT} notes? year id number no pmid ref(erence)?s? source comments? remarks?",
    },
)
GENE_LIST = Layout(
    "--gene-list",
    "the file",
    {
        "family": "(gene)?(family|families|fam|orthogroup|og|locus)(name|id)? name id gene",
        NAMES: "(gene)?(tree|newick)?(file|path)(name|path)?s? (gene)?trees? newick",
        "mapping": "map(ping)?(file|path)?",
        "shown": "shownas",
    },
)
