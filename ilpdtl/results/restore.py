"""Write a finished family's files again, from its line of the journal."""

from collections.abc import Sequence

from ..model.errors import InputError, InvalidHistory, quote
from ..model.species import SpeciesTree
from ..model.validate import check_ages, check_events
from .folder import Folder
from .outputs import stage_files
from .record import Record


def restore_files(folder: Folder, species: SpeciesTree, record: Record, names: Sequence[str]) -> None:
    if not names or (history := record.get_history(species)) is None:
        return
    try:
        check_events(history)
        check_ages(history)
    except InvalidHistory as error:
        raise InputError(
            f"the stored history of the family {quote(record.summary['family'])} is damaged: {error}. "
            "Solve it again in a new folder."
        ) from None
    folder.ledger.place(stage_files(folder.path, record, history, names, folder.manifest))
