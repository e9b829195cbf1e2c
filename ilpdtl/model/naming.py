"""Keep names distinct when a rule changes them, and keep them text inside XML."""

import re
from collections.abc import Callable, Iterable
from functools import lru_cache

_PLAIN_IN_XML = re.compile(r"[A-Za-z0-9 _.,:;|()%-]*")


@lru_cache(maxsize=4096)
def xml_text(text: str) -> str:
    """Escaped for an element or an attribute. lxml refuses what XML cannot hold."""
    if _PLAIN_IN_XML.fullmatch(text):
        return text
    from lxml import etree

    return etree.tostring(etree.Element("a", b=text), encoding="unicode").split('"')[1]


def unique(names: Iterable[str], rule: Callable[[str], str], key: Callable[[str], str] = str) -> list[str]:
    """Return `rule` applied to distinct `names`, which stay distinct under `key`.

    Unchanged names come first.
    """
    originals = list(names)
    result = [rule(name) for name in originals]
    if len(set(map(key, result))) == len(result):
        return result
    taken: dict[str, int] = {}
    for index in sorted(range(len(result)), key=lambda i: result[i] != originals[i]):
        wanted = result[index]
        while key(result[index]) in taken:
            taken[key(wanted)] += 1
            result[index] = f"{wanted}_{taken[key(wanted)]}"
        taken[key(result[index])] = 1
    return result
