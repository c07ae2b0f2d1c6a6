"""The stages that were not counted, from those that were."""

from collections.abc import Mapping

from optbio.models import Model
from optbio.text import significant

# Such a stage may be this many times as many, or as few. That is assumed.
DOUBT = 3


def in_the_models_mix(model: Model, counted: Mapping[str, float]) -> dict[str, float]:
    """Each stage of the pest in the model's own start, scaled so that the counted ones add up."""
    usual = {each.name: each.initial for each in model.states if each.name in model.pest_stages}
    if not (share := sum(usual.get(name, 0) for name in counted)):
        return dict.fromkeys(usual, 0.0)
    factor = sum(each for name, each in counted.items() if name in usual) / share
    return {name: significant(each * factor, 3) for name, each in usual.items()}


def doubt_about(density: float) -> dict[str, list[float]] | None:
    ends = [significant(each, 3) for each in (density / DOUBT, density * DOUBT)]
    return {"lognormal": ends} if density else None
