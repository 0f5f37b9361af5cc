"""How likely each loss is: the probability that one party defaults in a step, first, with no trigger fired.

Weights are (steps, repeats, paths), with axes of length one where they do not vary. There is one array for each pair
of thresholds that can be in force. A threshold is that of the rating on the date before the default.
"""

from dataclasses import dataclass
from functools import lru_cache, partial

import numpy as np

from cva_cli.aggregation.terms import Side
from cva_cli.arrays import Array, accumulate
from cva_cli.credit.chain import Chain
from cva_cli.credit.names import CreditModel, Name
from cva_cli.credit.scenarios import Scenarios

# A trace of the independent estimate stands in for a step in which no scenario comes near default.
_TRACE = 1e-6


@dataclass(frozen=True)
class Party:
    """`is_tied` says that its default depends on the netting set's value, through the market or a CDS's reference."""

    name: Name
    side: Side
    is_tied: bool

    @property
    def is_rated(self) -> bool:
        return len(self.side.thresholds) > 1 or bool(self.side.fires)

    @property
    def chain(self) -> Chain:
        return self.name.chain if self.is_rated and self.name.chain else self.name.unrated

    @property
    def threshold_today(self) -> float:
        return self.side.threshold(self.chain.start)

    def members(self) -> Array:
        """(threshold levels, states of the chain)."""
        thresholds = [self.side.threshold(rating) for rating in range(self.chain.states)]
        return np.equal.outer(self.side.levels, thresholds).astype(float)


@dataclass(frozen=True)
class Weights:
    """By (the defaulter's threshold, the other's). With `density`, each step's sum is to be divided by its mean,
    which makes the default probabilities exact."""

    by_thresholds: dict[tuple[float, float], Array]
    density: Array | None = None


@dataclass(frozen=True)
class Default:
    """One side of the adjustment. `bothers` says, for each party, where its trigger would be acted on."""

    defaulter: Party
    other: Party | None
    other_threshold: float  # for a run with no name of our own
    first_to_default: bool
    bothers: tuple[Array | None, Array | None]
    by_scenario: bool  # values differ between a path's credit scenarios

    @property
    def relevant_other(self) -> Party | None:
        return self.other if self.other and (self.first_to_default or self.other.is_rated) else None

    @property
    def other_levels(self) -> list[float]:
        return self.other.side.levels if self.other else [self.other_threshold]


def needs_scenarios(default: Default, credit: CreditModel) -> bool:
    other = default.relevant_other
    return default.defaulter.is_tied or bool(
        other and (other.is_tied or credit.are_tied(default.defaulter.name, other.name))
    )


def integrated(default: Default, scenarios: Scenarios) -> Weights:
    """Ratings are integrated out exactly, since given the default times they depend on nothing else. Default times
    are too where they are independent. Otherwise each scenario gives a smooth likelihood of default in every step."""
    defaulter, other = default.defaulter, default.relevant_other
    by_level = _defaulting(defaulter, default.bothers[0])
    standing = _standing(other, default) if other else np.ones((1, len(defaulter.chain.moves), 1, 1))
    density = None
    if needs_scenarios(default, scenarios.credit):
        draw = partial(_drawn, default, standing, scenarios)
        is_by_path = other and other.side.fires and default.bothers[1] is not None
        # The stages of mitigation differ mostly in the defaulter's own terms, on which this does not depend.
        key = ("drawn", defaulter.name, defaulter.is_tied, other, default.first_to_default, default.by_scenario)
        standing, density = draw() if is_by_path else scenarios.kept(key, draw)
    pairs = {
        (level, other_level): weight * other_weight
        for level, weight in zip(defaulter.side.levels, by_level, strict=True)
        for other_level, other_weight in zip(default.other_levels, standing, strict=True)
    }
    return Weights(pairs, density)


def _drawn(default: Default, independent: Array, scenarios: Scenarios) -> tuple[Array, Array | None]:
    """The defaulter's likelihoods times the other party's standing, and the density to divide their sums by."""
    defaulter, other = default.defaulter, default.relevant_other
    pair_tied = other is not None and scenarios.credit.are_tied(defaulter.name, other.name)
    standing = independent
    if other and (pair_tied or other.is_tied):
        standing = _standing_in_scenarios(other, default, scenarios)
    if not (defaulter.is_tied or pair_tied):
        return standing if default.by_scenario else _path_means(standing), None
    likelihoods = _by_repeat(scenarios.likelihoods(defaulter.name)[:-1], scenarios)
    on_paths = scenarios.kept(
        ("on paths", defaulter.name), partial(_path_means, likelihoods), scenarios.is_ours(defaulter.name)
    )
    if default.by_scenario:
        joint = likelihoods * standing
    elif standing.shape[2] == 1:
        joint = on_paths * standing
    else:
        joint = np.einsum("skp,lskp->lsp", likelihoods, standing)[:, :, None].astype(float) / scenarios.repeats
    if defaulter.is_tied:
        return joint + _TRACE * independent, on_paths + _TRACE
    # The likelihoods' mean is known to be one on every path, so only the departure from independence is drawn.
    return joint + (1 - (likelihoods if default.by_scenario else on_paths).astype(float)) * independent, None


def _path_means(values: Array) -> Array:
    means: Array = values.sum(axis=-2, keepdims=True).astype(float) / values.shape[-2]
    return means


def _defaulting(party: Party, bothers: Array | None) -> Array:
    """(levels, steps, repeats, paths): the probability of default in each step, with no trigger fired before it."""
    return _by_level(party.members()[:, None] * party.chain.moves[:, :, -1], _unfired(party, bothers))


def _by_level(shares: Array, unfired: Array) -> Array:
    """Sums over the ratings, with `shares` of (levels, steps, ratings)."""
    sums = shares.transpose(1, 0, 2) @ unfired.reshape(*unfired.shape[:2], -1)
    return np.asarray(sums.transpose(1, 0, 2).reshape(len(shares), len(unfired), *unfired.shape[2:]))


def _by_repeat(values: Array, scenarios: Scenarios) -> Array:
    return values.reshape(*values.shape[:-1], scenarios.repeats, -1)


def _unfired(party: Party, bothers: Array | None) -> Array:
    """(steps, ratings, repeats, paths): the probability of entering each step with each rating and no trigger fired."""
    if bothers is None or not party.side.fires:
        return _unfired_always(party.chain, party.side.fires)
    return _carry(party.chain, party.side.fires, bothers)


@lru_cache(maxsize=256)
def _unfired_always(chain: Chain, fires: tuple[bool, ...]) -> Array:
    if not fires:
        return chain.alive[:-1, :, None, None]
    return _carry(chain, fires, np.ones((len(chain.moves) + 1, 1, 1), dtype=bool))


def _carry(chain: Chain, fires: tuple[bool, ...], bothers: Array) -> Array:
    spared, first_firing = ~bothers.reshape(len(bothers), -1), fires.index(True)
    unfired = np.zeros((len(chain.moves), chain.states, spared.shape[1]))
    unfired[0, chain.start] = 1
    for step in range(1, len(unfired)):
        np.matmul(chain.moves[step - 1, :, :-1].T, unfired[step - 1], out=unfired[step])
        unfired[step, first_firing:] *= spared[step]
    return unfired.reshape(len(unfired), chain.states, *bothers.shape[1:])


def _standing(party: Party, default: Default) -> Array:
    """(levels, steps, repeats, paths): the probability that the other party has not ended the netting set by a step."""
    unfired, members = _unfired(party, default.bothers[1]), party.members()[:, None]
    defaulting = _by_level(members * party.chain.moves[:, :, -1], unfired)
    return _in_the_way(_by_level(members, unfired), defaulting, default.first_to_default)


def _in_the_way(alive: Array, defaulting: Array, first_to_default: bool) -> Array:
    """Adjusts `alive`, in place, for the party's own default: half of one in the same step comes first, or else none
    matters and the party keeps its last rating."""
    alive -= defaulting / 2 if first_to_default else defaulting - np.cumsum(defaulting, axis=1)
    return alive


def _standing_in_scenarios(party: Party, default: Default, scenarios: Scenarios) -> Array:
    """As `_standing`, in each scenario. A rating's weight is the likelihood of the default times that it leads to."""

    def rated() -> Array:
        likelihoods, moves = scenarios.likelihoods(party.name), party.chain.moves.astype(np.float32)
        unfired, members = _unfired(party, default.bothers[1]).astype(np.float32), party.members().astype(np.float32)
        alive = np.empty((len(members), len(moves), scenarios.size), dtype=np.float32)
        ahead, behind = np.tile(likelihoods[-1], (2, party.chain.states + 1, 1))
        for step in range(len(moves) - 1, -1, -1):
            behind[-1] = likelihoods[step]
            np.matmul(moves[step], behind, out=ahead[:-1])
            if unfired.shape[-1] == 1:
                np.matmul(members * unfired[step, :, 0, 0], ahead[:-1], out=alive[:, step])
            else:
                weighted = unfired[step] * _by_repeat(ahead[:-1], scenarios)
                np.matmul(members, weighted.reshape(len(weighted), -1), out=alive[:, step])
            ahead, behind = behind, ahead
        defaulting = _by_level(members[:, None] * moves[:, :, -1], unfired) * _by_repeat(likelihoods[:-1], scenarios)
        return _in_the_way(_by_repeat(alive, scenarios), defaulting, default.first_to_default)

    def unrated() -> Array:
        """The mean of the chances of being alive at the step's start and at its end."""
        likelihoods, halves = scenarios.likelihoods(party.name), (party.name.step_defaults / 2).tolist()
        standing, alive = np.empty_like(likelihoods[:-1]), np.ones(scenarios.size, dtype=np.float32)
        for step, half in enumerate(halves):
            lost = half * likelihoods[step]
            np.subtract(np.subtract(alive, lost, out=standing[step]), lost, out=alive)
        return _by_repeat(standing, scenarios)[None]

    if party.side.fires and default.bothers[1] is not None:
        return rated()
    key = ("standing", party.name, party.side, default.first_to_default)
    return scenarios.kept(key, rated if party.is_rated else unrated, scenarios.is_ours(party.name))


def counted(default: Default, scenarios: Scenarios) -> Weights:
    """Eq. 10 as it stands: a scenario has a loss in the step of its default."""
    defaulter, other = default.defaulter, default.relevant_other
    steps = np.arange(1, len(defaulter.name.grid))[:, None, None]
    default_steps, unfired, levels = _history(defaulter, default.bothers[0], scenarios)
    defaults = default_steps == steps
    weight, other_levels = (defaults & unfired).astype(np.float32), np.zeros((1, 1, 1), dtype=int)
    if other:
        other_steps, other_unfired, other_levels = _history(other, default.bothers[1], scenarios)
        weight *= other_unfired
        if default.first_to_default:
            weight *= (other_steps > steps) + np.float32(0.5) * (other_steps == steps)
    pairs = {}
    for position, level in enumerate(defaulter.side.levels):
        for other_position, other_level in enumerate(default.other_levels):
            mine = weight * ((levels == position) & (other_levels == other_position))
            pairs[level, other_level] = mine if default.by_scenario else mine.mean(axis=1, keepdims=True, dtype=float)
    return Weights(pairs)


def _history(party: Party, bothers: Array | None, scenarios: Scenarios) -> tuple[Array, Array, Array]:
    """Default steps; and on entering each step, whether no trigger has fired, and which threshold level is in force."""
    events = scenarios.events(party.name)
    default_steps = _by_repeat(events.default_steps, scenarios)
    if not party.is_rated or events.changes is None:
        return default_steps, np.ones((1, 1, 1), dtype=bool), np.zeros((1, 1, 1), dtype=int)
    dates = len(party.name.grid)
    ratings = _by_repeat(events.changes.dense(party.chain.start, dates, scenarios.size)[:-1], scenarios)
    spared = np.ones(ratings.shape, dtype=bool)
    if party.side.fires:
        fired = np.array(party.side.fires)[ratings] & (np.arange(dates - 1)[:, None, None] < default_steps)
        spared[1:] = ~(fired if bothers is None else fired & bothers[:-1])[1:]
    return default_steps, accumulate(np.logical_and, spared), party.members().argmax(axis=0).astype(np.int8)[ratings]
