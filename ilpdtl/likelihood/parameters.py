"""Every number that is fitted, each declared once with its shape and its prior.

A value is a departure from what is usual, as a logarithm where the number must be positive. So every prior
has its mode at 0. Starting, storing, averaging and resampling all follow from `PARAMETERS`.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from math import inf, log
from typing import Any, NamedTuple

import numpy as np
from scipy.special import expit

from ..model.doubt import DEFAULTS, TERMS
from ..model.known_dates import Dates
from ..model.species import SpeciesTree
from .clock import GUESSED_SPREAD, Clock
from .model import Model
from .nearness import Nearness
from .process import RATES, Doubling, EventType, Reals, Sampling
from .slices import Slices

Values = dict[str, Reals]


class Gamma(NamedTuple):
    """The prior of a logarithm whose usual value weighs in as so many events."""

    events: float | Reals

    def __call__(self, values: Reals) -> tuple[float, Reals, Reals]:
        """Return the log-density but for a constant, its slopes and its curvatures."""
        predicted = self.events * np.exp(values)
        return float((self.events * (1 + values) - predicted).sum()), self.events - predicted, predicted


class Normal(NamedTuple):
    """The prior of a value that usually lies about so far from 0."""

    spread: float | Reals

    def __call__(self, values: Reals) -> tuple[float, Reals, Reals]:
        precisions = np.ones(values.shape) / self.spread**2
        return float(-(precisions * values**2).sum() / 2), -precisions * values, precisions


class Parameter(NamedTuple):
    """An array of values. A name among its `axes` says what has values of its own: see `Outline.sizes`."""

    axes: tuple[str | int, ...]
    prior: Gamma | Normal
    bounds: tuple[float | Reals, float | Reals] = -inf, inf


def _bearing_on(*groups: str) -> Reals:
    """Return a row for each value, which marks the types of event that it bears on."""
    return np.array(
        [[kind.name in group.split() for kind in list(EventType)[:RATES]] for group in groups], float
    )


# A transfer is as likely to arrive from outside the tree as from a branch, so those two share their values.
RATE_OF = _bearing_on("DUPLICATE", "SEND ENTER", "LEAVE", "LOSE", "FORK", "DIE")
CLASS_FACTOR_OF = _bearing_on("DUPLICATE", "SEND LEAVE FORK ENTER", "LOSE")
TREND_OF = _bearing_on("SEND ENTER", "LEAVE")

# What is usual, for a tree of height 1.
_USUAL_RATES = np.array([0.1, 0.3, 2, 0.5, 2, 0.3, 2])
_USUAL_NEARNESS, _USUAL_REPLACING = Nearness(boost=2, reach=0.1), 0.3
_USUAL_SPREAD, _STEM_LENGTH, _USUAL_SORTING = 0.6, 0.1, 0.003
_ERROR_SPREADS = np.array(
    [3 if x.startswith(("with_", "unseen")) else 0.3 if x == "sample_power" else 1 for x in TERMS]
)
# The power on a sample's shares lies from 0.1 to 1: a sample says something, and is never too modest.
_ERROR_BOUNDS = np.array([(-0.9, 0) if name == "sample_power" else (-inf, inf) for name in TERMS]).T
# Under a poor first dating, the rate of LEAVE would fall to next to nothing, and never return.
_EVENTS_OF_A_RATE = np.where(RATE_OF[:, EventType.LEAVE], 8.0, 1.0)
# Of duplications, losses and origins. Duplications come in bursts, and a doubled genome must beat those.
_EVENTS_OF_A_BRANCH = np.array([1.0, 4.0, 4.0])
_EPOCHS = 6

PARAMETERS = {
    "rates": Parameter((len(RATE_OF),), Gamma(_EVENTS_OF_A_RATE)),
    "trends": Parameter((len(TREND_OF),), Normal(0.5)),
    "class_factors": Parameter(("classes", len(CLASS_FACTOR_OF)), Gamma(2)),
    "origins": Parameter(("classes", 2, 2), Gamma(0.5)),
    "epochs": Parameter((_EPOCHS,), Normal(1.5)),
    "lengths": Parameter(("slices",), Gamma(1)),
    "branch_factors": Parameter(("branches", 3), Gamma(_EVENTS_OF_A_BRANCH)),
    "retentions": Parameter(("doublings",), Normal(3)),
    "nearness": Parameter((len(_USUAL_NEARNESS),), Normal(np.array([2.5, 1.5]))),
    "replacing": Parameter((), Gamma(1)),
    "tree_error": Parameter((len(TERMS),), Normal(_ERROR_SPREADS), (_ERROR_BOUNDS[0], _ERROR_BOUNDS[1])),
    "sorting": Parameter(("sorting nodes",), Normal(2)),
    "heights": Parameter(("timed nodes",), Normal(3)),
    "clock_precision": Parameter((), Gamma(0.5), (-2 * log(5), 2 * log(12))),
    "family_rates": Parameter(("families",), Normal(1.5)),
    "family_precisions": Parameter(("families",), Gamma(2.5)),
}

_FAMILIES_A_CLASS, _BUNCHED_SHARE = 12, 0.7
_FIRST_CLASS_FACTORS = np.log([(0.4, 0.6, 0.7), (1.5, 2.0, 1.0), (2.0, 0.7, 1.2)])
_FIRST_ORIGINS = np.log([(1.6, 0.4), (1.0, 1.0)])


def _having(axis: str) -> list[str]:
    return [name for name, parameter in PARAMETERS.items() if axis in parameter.axes]


def class_count(families: int) -> int:
    """Return as many classes as so many families can tell apart."""
    return min(max(families // _FAMILIES_A_CLASS, 1), len(_FIRST_CLASS_FACTORS))


def usual_lengths(internal: int) -> Reals:
    """Return the slices of a pure-birth tree of height 1, after a short stem."""
    lengths = 1 / np.arange(1.0, internal + 2)
    lengths[0] = _STEM_LENGTH
    return lengths / (lengths[1:].sum() or 1)


@cache
def epoch_shares(internal: int) -> Reals:
    """Return each epoch's share in each narrow slice. Epochs are evenly spaced in the log of the lanes.

    They let time run at any pace: in a tree of strains, most slices are a thousandth of the longest.
    """
    places = np.log(np.arange(1.0, internal + 2))
    middles = np.linspace(0, places[-1], _EPOCHS)
    return np.array([np.interp(places, middles, row) for row in np.eye(_EPOCHS)])


class Outline(NamedTuple):
    """What is known of a model before it is fitted.

    With a `floor` for heights and a `usual_log_rate`, it has a clock. The values that are `fixed` stay as
    they start. If it `is_vertical`, lineages may sort out of step, and none is unsampled. Each of the
    `doublings` has a branch and a narrow slice.
    """

    species: SpeciesTree
    dates: Dates
    sampling: Sampling
    slices: Slices
    has_transfers: bool = True
    classes: int = 1
    floor: float = 0
    usual_log_rate: float = 0
    fixed: frozenset[str] = frozenset()
    is_vertical: bool = False
    doublings: tuple[tuple[int, int], ...] = ()

    @property
    def class_factor_of(self) -> Reals:
        """Classes share their losses; or, where transfers are rare, their transfers.

        A class that was fast in both would have its genes hop from branch to branch.
        """
        return np.asarray(CLASS_FACTOR_OF * (1 - _bearing_on("SEND" if self.is_vertical else "LOSE")))

    @property
    def possible(self) -> Reals:
        """Marks the types of event that it has."""
        kinds = "DUPLICATE LOSE" + self.has_transfers * (
            " SEND" + (not self.is_vertical) * " LEAVE FORK ENTER DIE"
        )
        return np.asarray(_bearing_on(kinds)[0])

    def sizes(self, families: int) -> dict[str | int, int]:
        return {
            "classes": self.classes,
            "slices": len(self.slices),
            "branches": len(self.species.names),
            "sorting nodes": self.species.internal * self.is_vertical,
            "doublings": len(self.doublings),
            "timed nodes": self.species.internal * bool(self.floor),
            "families": families,
        }


@dataclass(frozen=True)
class Parameters:
    """A point of the search: the order of speciations, and the values of all `PARAMETERS`."""

    outline: Outline
    ranking: tuple[int, ...]
    values: Values

    @classmethod
    def first(cls, outline: Outline, ranking: Sequence[int], log_rates: Sequence[float] = ()) -> "Parameters":
        """Return the usual values, with classes that differ. `log_rates` are guesses at the families' own."""
        sizes = outline.sizes(len(log_rates))
        values = {
            name: np.zeros([sizes[axis] if axis in sizes else int(axis) for axis in parameter.axes])
            for name, parameter in PARAMETERS.items()
        }
        values["origins"] += _FIRST_ORIGINS
        if outline.classes > 1:
            values["class_factors"] += _FIRST_CLASS_FACTORS[: outline.classes]
        if outline.floor:
            values["heights"][list(ranking)] = np.log(np.cumsum(usual_lengths(len(ranking))[:0:-1])[::-1])
            values["family_rates"] += np.subtract(log_rates, outline.usual_log_rate)
        return cls(outline, tuple(ranking), values)

    def taking(self, earlier: "Parameters", keeps_dating: bool) -> "Parameters":
        """Return them with what an earlier stage has found, as far as that has the same parts."""
        values, slices = dict(self.values), earlier.outline.slices
        for name, found in earlier.values.items():
            axis, *_ = PARAMETERS[name].axes or [0]
            if axis == "classes" and not keeps_dating:
                values[name] = found + values[name] * (name == "class_factors")
            elif axis == "slices" and keeps_dating:
                values[name] = slices.spread(found)[list(self.outline.slices.cuts)]
            elif isinstance(axis, int) or axis in ("classes", "branches", "sorting nodes"):
                values[name] = found
        if keeps_dating and earlier.outline.floor:
            values["heights"] = earlier.values["heights"]
            values["family_precisions"] = values["family_precisions"] - 2 * log(GUESSED_SPREAD)
            if len(earlier.paces) == len(self.paces):
                values |= {name: earlier.values[name] for name in _having("families")}
        taken = replace(self, values=values)
        return taken._bunched(slices) if keeps_dating and not self.outline.slices.are_wide else taken

    def _bunched(self, wide: Slices) -> "Parameters":
        """Return them with most of the time in the narrow slices that had all of it as `wide` ones.

        The nodes between those have no order yet, and short slices let them pass each other cheaply.
        """
        lengths, bunched = self.unscaled_lengths, np.zeros(len(self.outline.slices))
        bunched[list(wide.cuts)] = wide.lumped(lengths)
        factors = 1 + _BUNCHED_SHARE * (bunched / np.maximum(lengths, 1e-300) - 1)
        return self.with_values({"lengths": self.values["lengths"] + np.log(factors)})

    def with_values(self, values: Mapping[str, Reals]) -> "Parameters":
        return replace(self, values=self.values | dict(values))

    def with_families_of(self, other: "Parameters | None") -> "Parameters":
        """Return them with the other's values for each family, or with none."""
        names = _having("families")
        return self.with_values({name: other.values[name] if other else np.zeros(0) for name in names})

    def in_one_class(self) -> "Parameters":
        """Return them with one class, which has the mean rates and origins of all."""
        weights = np.full((1, self.classes), 1 / self.classes)
        pooled = {
            name: np.log(np.tensordot(weights, np.exp(self.values[name]), 1)) for name in _having("classes")
        }
        return self.with_values(pooled)

    def moved(self, share: float, start: "Parameters", end: "Parameters") -> "Parameters":
        """Return them after a share of the step from `start` to `end`."""
        moved = {
            name: self.values[name] + share * (end.values[name] - start.values[name]) for name in self.free
        }
        return self.with_values({name: np.clip(x, *PARAMETERS[name].bounds) for name, x in moved.items()})

    @classmethod
    def mean(cls, samples: Sequence["Parameters"], ranking: Iterable[int]) -> "Parameters":
        values = {name: np.mean([one.values[name] for one in samples], axis=0) for name in PARAMETERS}
        return cls(samples[0].outline, tuple(ranking), values)

    @property
    def classes(self) -> int:
        return len(self.values["origins"])

    @property
    def values_of_a_class(self) -> int:
        return sum(self.values[name][0].size for name in _having("classes"))

    @property
    def free(self) -> list[str]:
        """The names of those that are fitted."""
        known = {"epochs", "lengths"} if self.outline.dates.ages is not None else set()
        idle = {"class_factors"} if self.classes == 1 else set()
        steady = {"trends"} if self.outline.is_vertical else set()  # Rare transfers cannot show one.
        return [name for name in PARAMETERS if name not in self.outline.fixed | known | idle | steady]

    @property
    def paces(self) -> Reals:
        """A row of Pace for each family."""
        return paces_of(self.values, self.outline.usual_log_rate)

    @property
    def unscaled_lengths(self) -> Reals:
        """Those of the narrow slices, before the tree is given the height 1."""
        if (ages := self.outline.dates.ages) is not None:
            return np.append(_STEM_LENGTH, -np.diff([*(ages[x] for x in self.ranking), 0]) / (ages[0] or 1))
        internal, values = len(self.ranking), self.values
        departures = values["epochs"] @ epoch_shares(internal) + self.outline.slices.spread(values["lengths"])
        return np.asarray(usual_lengths(internal) * np.exp(departures))

    @property
    def clock(self) -> Clock | None:
        if not self.outline.floor:
            return None
        spread = _USUAL_SPREAD * float(np.exp(-self.values["clock_precision"] / 2))
        return Clock(self.values["heights"], spread, self.outline.floor, self.outline.usual_log_rate)

    @cached_property
    def model(self) -> Model:
        outline, values, lengths = self.outline, self.values, self.unscaled_lengths
        height = lengths[1:].sum() or 1
        possible = outline.possible
        factors = np.exp(values["rates"] @ RATE_OF + values["class_factors"] @ outline.class_factor_of)
        origins = np.exp(values["origins"]) * [[1], [bool(self.ranking)]] * [1, possible[EventType.ENTER]]
        boost, reach = np.multiply(_USUAL_NEARNESS, np.exp(values["nearness"])).tolist()
        return Model(
            outline.species,
            outline.sampling,
            self.ranking,
            outline.slices,
            lengths=lengths / height,
            rates=_USUAL_RATES * possible * factors * height,
            origin_shares=origins / origins.sum(axis=(1, 2), keepdims=True),
            weights=np.ones(self.classes) / self.classes,
            trends=values["trends"] @ TREND_OF,
            branch_factors=np.exp(values["branch_factors"]),
            nearness=Nearness(boost * (not outline.is_vertical), reach / height),
            replacing=_USUAL_REPLACING * float(np.exp(values["replacing"])) * (not outline.is_vertical),
            tree_error=DEFAULTS + values["tree_error"],
            sorting=expit(log(_USUAL_SORTING) + values["sorting"]),
            clock=self.clock,
            doublings=tuple(
                Doubling(*place, float(expit(x)))
                for place, x in zip(outline.doublings, values["retentions"], strict=True)
            ),
        )

    def __getstate__(self) -> dict[str, object]:
        return {key: value for key, value in vars(self).items() if key != "model"}

    def stored(self) -> list[Any]:
        return [list(self.ranking), {name: values.tolist() for name, values in self.values.items()}]

    @classmethod
    def of(cls, stored: Sequence[Any], outline: Outline) -> "Parameters":
        ranking, values = stored
        return cls(outline, tuple(ranking), {name: np.array(values[name], float) for name in PARAMETERS})


def paces_of(values: Values, usual_log_rate: float) -> Reals:
    return np.column_stack(
        [usual_log_rate + values["family_rates"], np.exp(-values["family_precisions"] / 2)]
    )
