"""Every option found so far, and the best choice among them that fits."""

from collections.abc import Sequence
from fractions import Fraction

from optbio.studies.allocation.options import Option
from optbio.studies.allocation.programme import Programme
from optbio.studies.allocation.selection import Prices, Selector, fits


class Ledger:
    """Sites go by their index."""

    def __init__(self, programme: Programme) -> None:
        self.programme = programme
        self.options: dict[int, list[Option]] = {}
        self.chosen: list[Option] = []

    def enter(self, untreated: Option) -> None:
        """The next site."""
        self.options[len(self.chosen)] = [untreated]
        self.chosen.append(untreated)

    def add(self, index: int, option: Option | None) -> None:
        if option and not any(each.covers(option) for each in self.options[index]):
            self.options[index].append(option)

    def best_of(self, index: int) -> Option | None:
        """None too if the site does best with no release."""
        protecting = (each for each in self.options[index] if each.protects)
        best = min(protecting, key=lambda each: each.value, default=None)
        return best if best and best.schedule else None

    def ranked(self, index: int, prices: Prices) -> list[Option]:
        protecting = (each for each in self.options[index] if each.protects and each.schedule)
        return sorted(protecting, key=lambda each: each.priced(prices.weeks, prices.money))

    def prices(self) -> Prices:
        return Selector(self.programme, self.options).prices()

    def selector(self, group: Sequence[int], others: Sequence[Option]) -> Selector:
        """`others` has a plan for every site. Those outside the group keep theirs."""
        options = {index: self.options[index] for index in sorted(group)}
        fixed = (option for index, option in enumerate(others) if index not in options)
        return Selector(self.programme, options, fixed)

    def choose_for(self, group: Sequence[int], others: Sequence[Option]) -> None:
        if found := self.selector(group, others).select():
            self.keep([found.get(index, option) for index, option in enumerate(others)])

    def keep(self, chosen: list[Option]) -> bool:
        """Takes it if it is the best yet. Says whether it fits the budget and the supply."""
        does_fit = fits(self.programme, chosen)
        if does_fit and self.rank(chosen) < self.rank(self.chosen):
            self.chosen = chosen
        return does_fit

    def rank(self, chosen: Sequence[Option]) -> tuple[Fraction, float]:
        """The priority left unprotected, and the objective."""
        pairs = zip(self.programme.sites, chosen, strict=True)
        exposed = (Fraction(site.priority) for site, each in pairs if not each.protects)
        return sum(exposed, Fraction()), sum(each.value for each in chosen)
