"""A site's spray products. optbio ships no product's figures, so the user gives them all."""

import re
from collections.abc import Iterator

from optbio.app.draft import Draft, Mistakes
from optbio.app.form import Field
from optbio.app.side_effects import CLASSES, class_of, harm_term, kills_of_class
from optbio.app.sites.entries import blaming, entered
from optbio.app.sites.site import Site
from optbio.report.settings import agent_label
from optbio.report.vocabulary import Term
from optbio.text import counted


def spray_fields(site: Site) -> list[Field]:
    model = site.problem.model.definition
    terms = {
        "name": Term("Name", "text", hint="An existing name replaces that product.", use="needed"),
        "cost": Term("Cost of one application", unit="{money}", use="needed"),
        "kills": Term("Share of the pest killed", "percent", use="needed"),
    }
    if _eggs(site):
        terms["eggs"] = Term("Share of its eggs killed", "percent", use="needed")
    harms = (
        Field(f"spray.harm.{name}", harm_term(model, name)._replace(use="needed"), choices=CLASSES)
        for name in model.enemies
    )
    lasting = {
        "days": Term(
            "Harms enemies for", unit="days", hint="0 if it leaves no residue.", use="needed"
        ),
        "planned": Term(
            "optbio may advise it", "switch", hint="If not, it is only for your records."
        ),
    }
    first, last = (
        [Field(f"spray.{n}", term) for n, term in each.items()] for each in (terms, lasting)
    )
    return [*first, *harms, *last]


def with_a_spray(site: Site, draft: Draft) -> Site:
    """Its residue kills the same share again, spread over the days for which it lasts."""
    model, fields = site.problem.model.definition, spray_fields(site)
    given = {k.removeprefix("spray."): n for k, n in entered(fields, draft).items()}
    if not re.fullmatch(r"\w[\w -]{0,39}", given["name"]):
        raise Mistakes({"spray.name": "Use up to 40 letters, digits, spaces and hyphens."})
    harm: dict[str, float] = {}
    for name in model.enemies:
        harm |= kills_of_class(model, name, given[f"harm.{name}"])
    kills = dict.fromkeys(model.pest_stages, given["kills"])
    kills |= dict.fromkeys(_eggs(site), given.get("eggs"))
    spray = {"cost": given["cost"], "kills": kills | harm}
    spray |= {"min_gap": 7} if given["planned"] else {"max": 0}
    if days := given["days"]:
        daily = {
            name: round(1 - (1 - each) ** (1 / max(days, 1)), 6) for name, each in harm.items()
        }
        spray["residual"] = {"days": days, "kills": daily}
    changed = site.changed({"sprays": {**site.keys.get("sprays", {}), given["name"]: spray}})
    with blaming([], "spray.name"):
        changed.on(max(site.dates))
    return changed


def sprays_in_words(site: Site) -> Iterator[tuple[str, str]]:
    model = site.problem.model.definition
    for name, spray in site.problem.sprays.items():
        most = max(spray.kills.get(each, 0) for each in model.pest_stages)
        sentences = [f"Kills up to {most:.0%} of the pest."]
        for enemy, stages in model.enemies.items():
            shares = [spray.kills[each] for each in stages if each in spray.kills]
            harm = (
                f"IOBC class {class_of(max(shares))}" if shares else "not stated, so taken as none"
            )
            sentences.append(f"Harm to {agent_label(model, enemy)}: {harm}.")
        if spray.residual:
            sentences.append(f"Its residue lasts {counted(round(spray.residual.days), 'day')}.")
        yield name, " ".join([*sentences, *["It is never advised."] * (spray.max == 0)])


def _eggs(site: Site) -> list[str]:
    return [each for each in site.problem.model.definition.pest_stages if each.endswith("egg")]
