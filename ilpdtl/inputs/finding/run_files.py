"""What each file is among those that a tree-building program leaves, by its name and its first bytes."""

import os
import re
from enum import IntEnum
from typing import NamedTuple

from ...read.any_format import kind_of_alignment
from ...read.newick import COUNTS
from ...read.text import head_of
from ...read.tree_table import is_tree_table
from .places import Place


class Role(IntEnum):
    TREE = 0
    SAMPLE = 1
    OTHER = 2


# In each pattern, * is the name of the run. Of a run's files, the first in this order is taken.
_NAMES = {
    Role.TREE: (
        *(r"*\.treefile", r"*\.contree"),  # IQ-TREE
        *(r"*\.raxml\.support(?:FBP)?", r"*\.raxml\.supportTBE", r"*\.raxml\.bestTree"),
        *(r"RAxML_bipartitions\.*", r"RAxML_bestTree\.*"),
        r"*\.con\.tre",  # MrBayes
        r"*_phyml_tree(?:\.txt)?",
    ),
    Role.SAMPLE: (
        r"*\.(?:ufboot|boottrees|raxml\.bootstraps)",
        r"RAxML_bootstrap\.*",
        r"*\.run[0-9]+\.t",
        r"*\.t",
        r"*_phyml_boot_trees(?:\.txt)?",
    ),
    Role.OTHER: (
        r"*\.raxml\..*",
        r"*_phyml_[a-z_]+(?:\.txt)?",
        r"RAxML_[A-Za-z_]+\.*(?:\.RUN\.[0-9]+)?",
        r"*\.(?:iqtree|bionj|parstree|suptree|mldist|splits\.nex|ckp~?|model|trprobs|mcmc|(?:run[0-9]+\.)?p|log)",
    ),
}
_PATTERNS = [
    (role, re.compile(re.sub(r"(?<!\.)\*|(?<=\\\.)\*", "(.+?)", pattern)))
    for role, patterns in _NAMES.items()
    for pattern in patterns
]
_HEAD = 1 << 20


class RunFile(NamedTuple):
    """What a file is to a run of a tree-building program.

    Of two files with one role, that of the lower `rank` is preferred.
    """

    role: Role
    rank: int
    run: str


def run_file(file_name: str) -> RunFile | None:
    """Return what the name says, if a program that we know gives such names."""
    for rank, (role, pattern) in enumerate(_PATTERNS):
        if match := pattern.fullmatch(file_name):
            return RunFile(role, rank, match[1])
    return None


def may_be_a_tree(place: Place) -> bool:
    head = head_of(place.path, _HEAD)
    if re.match(r"(?i)\s*#nexus", head):
        return bool(re.search(r"(?i)\bbegin\s+trees", head))
    if re.match(r"\s*<", head):
        return "phyloxml" in head[:2000]
    is_named_so = re.search(r"(?i)\.(nwk|newick|tre|tree|nhx)$", place.file_name)
    starts_so = re.match(r"(?:\s*+#[^\n]*+)*+\s*+(\[&\w\]\s*)?\(", head) or COUNTS.match(head)
    return bool(is_named_so or starts_so or is_tree_table(head))


def is_alignment_or_log(place: Place) -> bool:
    """Whether a file holds sequences or a log.

    A file that is named like a tree is none of these, so that its fault is reported.
    """
    if not os.path.isfile(place.path) or re.search(r"(?i)\.(nwk|newick|tre|tree|nhx)$", place.file_name):
        return False
    head = head_of(place.path, 4096)
    is_nexus_data = re.match(r"(?is)\s*#nexus.*\bbegin\s+(data|characters)\b", head)
    is_log = place.file_name.endswith(".log") and not may_be_a_tree(place)
    return bool(kind_of_alignment(head) or is_log or (is_nexus_data and not _has_trees_block(place)))


def _has_trees_block(place: Place) -> bool:
    return bool(re.search(r"(?i)\bbegin\s+trees", head_of(place.path, 64 * _HEAD)))
