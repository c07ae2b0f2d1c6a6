"""Splits scarce weeks between sites, by choosing the amounts of several sites in one model."""

from contextlib import suppress

import numpy as np

from optbio.errors import SimulationError
from optbio.optimization.clock import Progress
from optbio.optimization.response import Diverged
from optbio.studies.allocation.ledger import Ledger
from optbio.studies.allocation.open_site import OpenSite

_MOST_ROUNDS = 12
# The open amounts in the first group, and in the later ones in turn. HiGHS can finish a small one.
_FIRST_GROUP, _LATER_GROUPS = 150, (20, 30, 40)
_FEWEST_SITES = 3
# It ends after so many groups, or so many in a row that gain under that share.
_MOST_GROUPS, _PATIENCE, _LEAST_GAIN = 80, 18, 5e-4


def share_amounts(ledger: Ledger, progress: Progress) -> None:
    """A large group first. Unless that settles all the sites, small random groups follow."""
    groups, idle = _Groups(ledger), 0
    for number in range(1, _MOST_GROUPS + 1):
        progress(f"Sharing weeks between sites, group {number}")
        group = groups.drawn(_FIRST_GROUP if number == 1 else _LATER_GROUPS[number % 3])
        exposed, value = ledger.rank(ledger.chosen)
        is_best = not group or _share_among(ledger, group)
        has_gained = ledger.rank(ledger.chosen) < (exposed, value * (1 - _LEAST_GAIN))
        idle = 0 if has_gained else idle + 1
        if idle == _PATIENCE or (is_best and len(group) == len(groups.candidates)):
            return


def _share_among(ledger: Ledger, group: dict[int, OpenSite]) -> bool:
    """Says whether the joint model ended at its optimum, and was right about every site."""
    sites, others, still_open = list(group), ledger.chosen, dict(group)
    for _ in range(_MOST_ROUNDS):
        proposing, is_optimal = ledger.selector(sites, others).propose(still_open)
        is_settled = True
        for index in proposing:
            try:
                option, was_right = group[index].learn()
            except (Diverged, SimulationError):
                del still_open[index]
                option, was_right = None, False
            ledger.add(index, option)
            is_settled &= was_right
        if is_settled:
            break
    ledger.choose_for(sites, others)
    return is_settled and is_optimal


class _Groups:
    def __init__(self, ledger: Ledger) -> None:
        self._ledger, self._prices = ledger, ledger.prices()
        self._random = np.random.default_rng(0)
        self._opened: dict[int, OpenSite] = {}
        # A regular programme is no linear limit, so such a site keeps to its finished plans.
        self.candidates = [
            index
            for index, site in enumerate(ledger.programme.sites)
            if ledger.best_of(index) and not site.problem.visits.regular
        ]

    def drawn(self, size: int) -> dict[int, OpenSite]:
        """About every fourth is an unprotected site, if there is one, and likely one near a tie."""
        protected = [index for index in self.candidates if self._ledger.chosen[index].protects]
        random, regrets = self._random, self._prices.regrets
        waiting = sorted(set(self.candidates) - set(protected), key=regrets.__getitem__)
        shuffled = np.argsort(np.arange(1, len(waiting) + 1) * random.random(len(waiting)))
        places = dict(zip(protected, random.permutation(len(protected)).tolist(), strict=True))
        places |= {waiting[each]: 3 * place for place, each in enumerate(shuffled)}
        group: dict[int, OpenSite] = {}
        for index in sorted(places, key=places.__getitem__):
            if len(group) >= _FEWEST_SITES and sum(each.size for each in group.values()) >= size:
                break
            with suppress(Diverged):
                group[index] = self._open(index)
        return group

    def _open(self, index: int) -> OpenSite:
        if index not in self._opened:
            programme, known = self._ledger.programme, self._ledger.ranked(index, self._prices)
            self._opened[index] = OpenSite(programme.sites[index], programme.weekly_supply, known)
        return self._opened[index]
