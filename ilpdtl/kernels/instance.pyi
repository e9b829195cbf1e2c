from ..model.clades import Clades
from ..model.species import SpeciesTree

class Instance:
    nodes: int
    internal: int
    clades: int
    ceiling: int
    def __init__(
        self,
        species: SpeciesTree,
        clades: Clades,
        weights: tuple[int, int, int],
        transfer_loss: bool,
        unsampled: bool,
        folded: tuple[int, ...],
    ) -> None: ...
