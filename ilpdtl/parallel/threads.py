"""Share work that releases the GIL among threads, while the caller does something else."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import TypeVar

Item = TypeVar("Item")


@contextmanager
def shared_among_threads(work: Callable[[Item], None], items: Sequence[Item], cores: int) -> Iterator[None]:
    """Start the work on the spare cores. After the block, the caller's thread helps until all is done."""
    from concurrent.futures import ThreadPoolExecutor

    waiting = iter(items)

    def take_items() -> None:
        for item in waiting:
            work(item)

    with ThreadPoolExecutor(max(len(items), 1)) as threads:
        helpers = [threads.submit(take_items) for _ in range(min(cores - 1, len(items)))]
        yield
        take_items()
    for helper in helpers:
        helper.result()
