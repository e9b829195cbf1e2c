"""Exact, time-consistent reconciliation of gene trees by duplications, transfers and losses.

The names in `__all__` are the public interface. All other modules may change between releases.
"""

from .api.functions import estimate, reconcile, verify
from .api.results import Estimate, Event, Reconciliation, Verdict
from .model.errors import IlpdtlError, InputError
from .version import __version__

__all__ = [
    "Estimate",
    "Event",
    "IlpdtlError",
    "InputError",
    "Reconciliation",
    "Verdict",
    "__version__",
    "estimate",
    "reconcile",
    "verify",
]
