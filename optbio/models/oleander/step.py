"""One day of the tree, the scale and its enemies. A1 to A16 are the paper's equations."""

from types import SimpleNamespace

import casadi

from optbio.models.delay import advanced
from optbio.models.model import Expression
from optbio.models.oleander.stages import CLASSES, SPECIES, classes, masses, numbers

_TINY = 1e-30
_MG_PER_G = 1000
_SCALE_LARVAE = classes("crawlers", "second_instars", "late_second_instars")
_SCALE_FEEDING = [*_SCALE_LARVAE, *classes("young_adults", "adults")]
_HOSTS = classes("second_instars", "late_second_instars", "young_adults", "adults")
_PARASITISED = classes("parasitoid_larvae", "parasitoid_pupae")
_PREDATOR_YOUNG = classes("predator_eggs", "predator_larvae")
_PREDATOR_FEEDING = classes("predator_larvae", "predator_adults")


def _mean_decay(x: Expression) -> Expression:
    """(1 - exp(-x)) / x, with its limit and a finite derivative at 0."""
    is_small = x < 1e-6
    safe = casadi.if_else(is_small, 1, x)
    return casadi.if_else(is_small, 1 - x / 2, -casadi.expm1(-safe) / safe)


def acquire(
    resource: Expression,
    consumers: Expression,
    demand: Expression,
    access: Expression,
    search: Expression,
) -> tuple[Expression, Expression]:
    """The type III response, A3 with A4: supply over demand, and the share of the resource taken.

    `demand` is for one consumer. Written so that nothing divides by the number of consumers.
    """
    found_by_each = access * search * _mean_decay(search * consumers)
    plenty = found_by_each * resource / (demand + _TINY)
    return -casadi.expm1(-plenty), found_by_each * consumers * _mean_decay(plenty)


def _sum(weights: Expression, values: list[Expression], ages: list[int]) -> Expression:
    return sum(values[i] if weights is None else weights[i] * values[i] for i in ages)


def next_day(state: Expression, d: SimpleNamespace, c: SimpleNamespace) -> Expression:
    """`d` holds the day's drivers and `c` the constants."""
    tree = state[0]
    number = {species: casadi.vertsplit(state[numbers(species)]) for species in SPECIES}
    mass = {species: casadi.vertsplit(state[masses(species)]) for species in SPECIES}
    survival = {species: [getattr(d, f"{species}_survival")] * CLASSES for species in SPECIES}

    def lose(species: str, ages: list[int], share: Expression, tastes: Expression = None) -> None:
        for i in ages:
            survival[species][i] *= 1 - (share if tastes is None else share * tastes[i])

    def go_short(species: str, ages: list[int], fed: Expression) -> None:
        """A14, as a loss over the passage of one class."""
        rate = getattr(c, f"{species}_shortfall") * getattr(d, f"{species}_passage")
        lose(species, ages, -casadi.expm1(-rate * (1 - fed)))

    def grow(species: str, ages: list[int], fed: Expression) -> None:
        """A11."""
        pace = fed * getattr(d, f"{species}_index") * getattr(d, f"{species}_heat")
        for i in ages:
            mass[species][i] += pace * getattr(c, f"{species}_growth")[i] * number[species][i]

    # The tree gathers light as its consumers gather prey.
    _, caught = acquire(d.light, tree, c.tree_growth * d.tree_heat, 1, c.tree_search)
    sap = caught * d.light

    # Scales draw on that for growth and eggs. Parasitised ones feed on while the larva is young.
    scales, full_growth = number["scale"], c.scale_growth[_SCALE_LARVAE[-1]] + _TINY
    eggs_wanted = _sum(c.scale_fecundity, scales, classes("adults"))
    feeders = (
        _sum(c.scale_growth, scales, _SCALE_LARVAE) + c.scale_egg_mass * eggs_wanted
    ) / full_growth
    feeders += _sum(None, number["parasitoid"], classes("parasitoid_larvae"))
    ration = full_growth * d.scale_heat / (c.efficiency + _TINY) / _MG_PER_G
    scale_fed, sap_taken = acquire(sap, feeders, ration, c.scale_access, c.scale_search)
    go_short("scale", _SCALE_FEEDING, scale_fed)

    # Parasitoids lay in some hosts and feed on others (A16).
    full_laying = c.parasitoid_max_eggs + _TINY
    wasps = _sum(c.parasitoid_fecundity, number["parasitoid"], classes("parasitoid_adults"))
    attacks = full_laying * (1 + c.host_feeding) * d.parasitoid_heat
    hosts, host_mass = (_sum(c.host_taste, each, _HOSTS) for each in (scales, mass["scale"]))
    wasp_fed, attacked = acquire(
        hosts, wasps / full_laying, attacks, c.parasitoid_access, c.parasitoid_search
    )
    lose("scale", _HOSTS, attacked, c.host_taste)
    go_short("parasitoid", classes("parasitoid_adults"), wasp_fed)

    # Ladybirds eat healthy scales, parasitised ones and their own young, by mass (A8, A15).
    # An adult's appetite goes with its size, and a male's is half a female's.
    female_meal = c.predator_max_eggs * c.egg_meal + _TINY
    adults = _sum(None, mass["predator"], classes("predator_adults")) / c.adult_predator_mass
    larval_demand = _sum(c.predator_growth, number["predator"], classes("predator_larvae"))
    beetles = (
        adults * (1 + c.female_share) / 2 + larval_demand / (c.efficiency + _TINY) / female_meal
    )
    prey = (
        _sum(c.prey_taste, mass["scale"], list(range(CLASSES)))
        + c.intraguild_taste * _sum(None, mass["parasitoid"], _PARASITISED)
        + c.cannibal_taste * _sum(None, mass["predator"], _PREDATOR_YOUNG)
    )
    beetle_fed, eaten = acquire(
        prey, beetles, female_meal * d.predator_heat, c.predator_access, c.predator_search
    )
    lose("scale", list(range(CLASSES)), eaten, c.prey_taste)
    lose("parasitoid", _PARASITISED, eaten * c.intraguild_taste)
    lose("predator", _PREDATOR_YOUNG, eaten * c.cannibal_taste)
    go_short("predator", _PREDATOR_FEEDING, beetle_fed)

    # Births (A10), in number and mass.
    scale_eggs = d.scale_index * scale_fed * d.scale_heat * eggs_wanted
    parasitised = d.parasitoid_index * attacked * (1 - eaten) / (1 + c.host_feeding)
    beetle_eggs = d.predator_index * beetle_fed * d.predator_heat * c.predator_max_eggs
    beetle_eggs *= c.female_share * adults
    births = {
        "scale": (scale_eggs, scale_eggs * c.scale_egg_mass),
        "parasitoid": (parasitised * hosts, parasitised * host_mass),
        "predator": (beetle_eggs, beetle_eggs * c.egg_meal * c.efficiency),
    }
    grow("scale", _SCALE_LARVAE, scale_fed)
    grow("predator", classes("predator_larvae"), beetle_fed)

    following = [tree * casadi.exp(-c.tree_loss * d.tree_heat) + sap * (1 - sap_taken)]
    for species in SPECIES:
        toll = (classes("crawlers")[0], d.settling) if species == "scale" else None
        for values, born in zip((number[species], mass[species]), births[species], strict=True):
            survivors = [
                value * share for value, share in zip(values, survival[species], strict=True)
            ]
            aged = advanced(survivors, getattr(d, f"{species}_moves"), toll)
            following += [aged[0] + born, *aged[1:]]
    return casadi.vertcat(*following)
