"""Keep names distinct when a rule changes them."""

from collections.abc import Callable, Iterable


def unique(names: Iterable[str], rule: Callable[[str], str], key: Callable[[str], str] = str) -> list[str]:
    """`rule` applied to distinct `names`, which stay distinct under `key`. Unchanged names come first."""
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
