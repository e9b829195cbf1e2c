"""The words of host-parasite studies, for the fixed text of pictures and the report."""

import re

_WORDS = {
    "species tree": "host tree",
    "gene tree": "parasite tree",
    "speciations": "cospeciations",
    "speciation": "cospeciation",
    "transfers": "host switches",
    "transfer": "host switch",
    "species": "hosts",
    "genes": "parasites",
    "gene": "parasite",
}
_PATTERN = re.compile(rf"\b({'|'.join(_WORDS)})\b", re.IGNORECASE)


def in_words(text: str, of_hosts: bool) -> str:
    """Return fixed text in the study's own terms. `text` must hold nothing of the user's."""

    def other(match: re.Match[str]) -> str:
        word = _WORDS[match[0].lower()]
        return word.capitalize() if match[0][0].isupper() else word

    return _PATTERN.sub(other, text) if of_hosts else text
