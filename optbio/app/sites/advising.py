"""Replans one site, in a worker, and words the answer for a grower."""

import datetime as dt
import json
import math
import shlex
import traceback
from collections.abc import Iterator
from pathlib import Path

import optbio
from optbio.app.sites.advice import (
    ADVICE,
    CHARTS,
    FOLDER,
    RESULT,
    Advice,
    Line,
    kept_advice,
    no_advice,
)
from optbio.app.sites.crops import columns_in_words
from optbio.app.sites.editing import fields_of
from optbio.app.sites.entries import without_folders
from optbio.app.sites.folder import COUNTS, MADE, ORDERED, PROBLEM, SiteFiles, SitesFolder
from optbio.app.sites.settings import ShortForm, in_words
from optbio.app.sites.site import Site, Use
from optbio.draws.drawing import required_reliability
from optbio.errors import InputError, SimulationError
from optbio.files import write_files
from optbio.optimization import Result
from optbio.optimization.infeasibility.diagnosis import Remedy, as_settings
from optbio.problem.climate import weather_of
from optbio.problem.next_order import in_reserve
from optbio.problem.problem import columns_of, levers_of
from optbio.report.course import Per
from optbio.report.figures import picture
from optbio.report.plans import TONES
from optbio.report.settings import agent_label
from optbio.report.wording import Wording
from optbio.season.forecasting import Forecast
from optbio.text import chance, counted, exact, long_date, money, rounded, sentence_case

_OLD_DAYS, _UNCONFIRMED_DAYS = 10, 7
# The warnings that bear on this week's order, the gravest first.
_WARNINGS = ("harmless", "negative", "before_eil", "edition")


def advise(root: Path, name: str) -> None:
    sites = SitesFolder(root)
    files = sites.read(name)
    contents: dict[str, str | bytes] = {}
    try:
        site = Site.of(files)
        rest = site.rest()
        unconfirmed = _unconfirmed(site, kept_advice(sites, files))
        adviser = _Adviser(site, optbio.forecast(rest), result := optbio.solve(rest), unconfirmed)
        advice = adviser.advice(files)
        contents = {
            n: picture(result, "svg", narrow, adviser.samples) for narrow, n in CHARTS.items()
        }
        contents[RESULT] = json.dumps(result.to_dict(), indent=2)
    except (InputError, SimulationError) as error:
        plain = without_folders(error) if isinstance(error, InputError) else error
        advice = no_advice(files.inputs, str(plain))
    except Exception as error:
        traceback.print_exc()
        advice = no_advice(files.inputs, f"A fault in optbio ({error!r}). Please report it.")
    # The site may have been deleted meanwhile.
    sites.read(name)
    contents[ADVICE] = advice.model_dump_json(indent=1)
    write_files({sites.inside(files.folder / FOLDER / n): each for n, each in contents.items()})


def _unconfirmed(site: Site, last: Advice | None) -> list[Line]:
    """Earlier advice whose day to order has passed, with nothing of the kind entered since."""
    entered, today = [*site.made, *site.ordered], site.today()
    return [
        line
        for line in ([*last.unconfirmed, *last.order] if last else [])
        if line.order_by < today <= line.date + dt.timedelta(_UNCONFIRMED_DAYS)
        and not any(each.name == line.name and each.date >= line.order_by for each in entered)
    ]


class _Adviser:
    def __init__(
        self, site: Site, forecast: Forecast, result: Result, unconfirmed: list[Line]
    ) -> None:
        self._site, self._forecast, self._result = site, forecast, result
        self._unconfirmed = unconfirmed
        self._form, self._problem = ShortForm.of(site), result.problem
        self._columns = columns_in_words(site.problem)
        self.samples: dict[str, Per] = {}
        if self._form:
            sizes = {name: each.sample_range for name, each in columns_of(site.problem).items()}
            names = dict.fromkeys([self._form.counted, *sizes])
            fixed = (name for name in names if sizes[name].low == sizes[name].high)
            self.samples = {n: Per(sizes[n].low, self._columns[n].sample) for n in fixed}
        model = self._problem.model.definition
        self._per = next(iter(self.samples.values()), Per(1, model.unit))
        self._pest = f"{model.pest_label} per {self._per.name}"

    def advice(self, files: SiteFiles) -> Advice:
        site, result, today = self._site, self._result, self._site.today()
        order = [self._line(Use(site.date_of(d), str(n), a)) for d, n, a in result.order_now]
        return Advice(
            inputs=files.inputs,
            made_on=dt.date.today(),
            tone=TONES[result.status],
            headline=self._headline(order),
            risk=self._forecast.risk,
            order=order,
            on_its_way=[self._line(each) for each in site.ordered if each.date >= today],
            unconfirmed=self._unconfirmed,
            next_count=None if result.next_count is None else site.date_of(result.next_count),
            last_count=self._last_count(),
            currency=site.problem.currency,
            sentences=[*self._today(), *self._with_the_plan()],
            caveats=[*self._caveats()],
            assumed=self._assumed(),
            weeks=[*self._weeks()],
            command=self._command(files),
        )

    def _line(self, use: Use) -> Line:
        lever = levers_of(self._problem)[use.name]
        model = self._problem.model.definition
        return Line(
            date=use.date,
            order_by=use.date - dt.timedelta(math.ceil(lever.order.lead_time)),
            name=use.name,
            product=use.name if lever.is_spray else agent_label(model, use.name),
            amount=use.amount,
            pack=None if lever.is_spray else lever.order.pack,
            cost=use.amount * lever.order.price,
            is_spray=lever.is_spray,
        )

    def _headline(self, order: list[Line]) -> str:
        result = self._result
        if result.status == "stopped":
            return Wording(self._problem).sentence(result.message)
        steps = [
            f"Spray {each.product} on {long_date(each.date)}."
            if each.is_spray
            else f"Order {exact(each.amount)} {each.product} by {long_date(each.order_by)}."
            for each in order
        ]
        nothing = "Order nothing more now." if self._site.ordered else "Order nothing now."
        if result.status == "infeasible":
            asked = f"{required_reliability(self._problem):.0%}"
            lead = f"No plan was found that holds the limit with the {asked} chance asked for."
            if self._nearest and self._nearest.key != "uncertainty.reliability":
                lead = f"{lead} Even the nearest will probably fail, so think of a spray first."
            return " ".join(
                [lead, *(["The nearest plan:", *(steps or [nothing])] * bool(self._nearest))]
            )
        return " ".join(steps or [nothing])

    @property
    def _nearest(self) -> Remedy | None:
        return self._result.diagnosis._nearest if self._result.diagnosis else None

    def _level(self, density: float) -> str:
        return rounded(density * self._per.size, 2) if density * self._per.size > 0.005 else "0"

    def _today(self) -> Iterator[str]:
        pest, eil = self._forecast.pest, self._problem.limits.eil
        yield (
            f"There are now about {self._level(pest['median'])} {self._pest}, and very likely "
            f"{self._level(pest['low'])} to {self._level(pest['high'])}."
        )
        limit = (
            "a limit"
            if self._problem.limits.also or not eil
            else f"the limit of {rounded(eil * self._per.size, 4)}"
        )
        end = long_date(self._site.date_of(self._problem.horizon))
        risk = chance(self._forecast.risk)
        yield f"If nothing more is ordered, the risk of passing {limit} by {end} is {risk}."

    def _with_the_plan(self) -> Iterator[str]:
        result, nearest = self._result, self._nearest
        is_comparable = nearest and nearest.key == "uncertainty.reliability"
        plan = result.verification or (nearest.plan if nearest and is_comparable else None)
        if plan and plan.schedule and plan.reliability:
            later = in_reserve(self._problem, plan.schedule)
            reserve = (
                f" That counts on up to {counted(len(later), 'more release')} later, which the "
                "next counts will confirm, cut or drop."
            )
            risk = chance(1 - plan.reliability.probability)
            yield f"With the plan it is {risk}.{reserve * bool(later)}"
        for remedy in result.diagnosis._remedies if result.diagnosis else ():
            yield from self._remedy(remedy)

    def _remedy(self, remedy: Remedy) -> Iterator[str]:
        key, value, problem = remedy.key, remedy.value, self._problem
        cost = money(remedy.plan.cost, problem.currency)
        if key == "limits.eil":
            yield f"Even with the plan, it may reach {self._level(value)} per {self._per.name}."
        elif key == "limits.eil_from":
            yield f"It can be back under the limit by {long_date(self._site.date_of(value))}."
        elif key == "limits.budget":
            yield f"A budget of {money(value, problem.currency)} for the season would do."
        elif key.startswith("agents.") and key.endswith(".max"):
            rate = f"{rounded(value / problem.site.size, 3)} per {problem.model.definition.unit}"
            yield f"Releases of up to {rate} would do, for up to {cost}."
        elif key != "uncertainty.reliability":
            yield f"It would do with {Wording(problem).sentence(as_settings({key: value})[0])}."

    def _caveats(self) -> Iterator[str]:
        """The gravest first."""
        site, today = self._site, self._site.today()
        found = self._result.verification.warnings if self._result.verification else ()
        warnings = dict(each.split(": ", 1) for each in (*self._forecast.warnings, *found))
        if "surprise" in warnings:
            yield (
                "The counts are not what the model expected. Check them, and the releases. This "
                "advice allows for more doubt than usual, but the model may not suit this crop."
            )
        for line in self._unconfirmed:
            yield (
                f"The {line.product} advised for {long_date(line.date)} is taken as not ordered. "
                "If it was, tick it under this week's visit, and save."
            )
        for use in site.overdue(today):
            yield f"The order for {long_date(use.date)} is taken as released. Check that."
        last = max(each.date for each in site.counts)
        if (today - last).days > _OLD_DAYS:
            yield f"The last count is {(today - last).days} days old. Count again before you order."
        assumed = weather_of(self._problem).not_recorded if self._problem.weather else None
        if assumed and (today - assumed[0]).days > _OLD_DAYS:
            yield f"The weather since {long_date(assumed[0])} is a guess. Add a new logger file."
        if today > dt.date.today():
            yield f"An entry is dated in the future, so this is advice for {long_date(today)}."
        wording = Wording(self._problem)
        yield from (
            sentence_case(wording.sentence(warnings[n])) for n in _WARNINGS if n in warnings
        )
        yield from self._an_unknown_catch()
        yield (
            "This rests on a research model, which has not been validated in a commercial crop. "
            "It only holds if you count again as advised."
        )

    def _an_unknown_catch(self) -> Iterator[str]:
        form = self._form
        if form and "per_unit" in form.still_assumed(self._site):
            _, low, high = form.crop.counts[form.counted].sample_range
            if low < high:
                yield (
                    f"What one {self._per.name} catches is assumed, and may be ten times off. "
                    "The size of the order is as uncertain as that."
                )

    def _assumed(self) -> str:
        if not self._form:
            return ""
        assumed = self._form.still_assumed(self._site)
        fields = (
            n for n in fields_of(self._form, self._site.date_of(0), False) if n.name in assumed
        )
        items = (
            f"{n.term.label.lower()}: {in_words(n.name, n.term, assumed[n.name])}" for n in fields
        )
        return "; ".join([*items, "and the stages that were not counted"])

    def _last_count(self) -> tuple[dt.date, str]:
        counts, name = self._site.counts, self._form.counted if self._form else None
        name = name or next(iter(max(counts, key=lambda each: each.date).totals))
        date = max(each.date for each in counts if name in each.totals)
        own = [each for each in counts if each.date == date and name in each.totals]
        mean = sum(each.totals[name] for each in own) / sum(each.samples for each in own)
        return (
            date,
            f"{rounded(mean, 3)} {self._columns[name].label} per {self._columns[name].sample}",
        )

    def _weeks(self) -> Iterator[list[str]]:
        yield ["Date", sentence_case(self._pest), "Very likely within", "Over the limit"]
        for day in self._forecast.course[:: 7 * math.ceil(len(self._forecast.course) / 70)]:
            span = f"{self._level(day['low'])} to {self._level(day['high'])}"
            over = chance(day["over_eil"]) if "over_eil" in day else ""
            yield [
                long_date(self._site.date_of(day["day"])),
                self._level(day["median"]),
                span,
                over,
            ]

    def _command(self, files: SiteFiles) -> str:
        if self._site.overdue(self._site.today()):
            return f"optbio replan {FOLDER}/{RESULT}"
        options = {"--counts": COUNTS, "--made": MADE, "--ordered": ORDERED}
        words = [each for pair in options.items() if pair[1] in files.contents for each in pair]
        return shlex.join(["optbio", "replan", PROBLEM, *words, "--day", str(self._site.today())])
