"""Pictures of results."""

import io
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter

from optbio.errors import InputError
from optbio.optimization import Result
from optbio.problem import Problem
from optbio.report.summary import Reportable
from optbio.simulation import Verification, judge
from optbio.simulation.rules import visit_days
from optbio.studies.comparison import Comparison
from optbio.studies.trade_off import Frontier
from optbio.text import number
from optbio.weather.period import Period

# Okabe and Ito's colours, which colour-blind readers can tell apart.
_COLOURS = ("#0072B2", "#E69F00", "#009E73", "#CC79A7", "#56B4E9", "#000000")
_LIMIT, _UNTREATED = "#D55E00", "#888888"
_WIDEST_LINEAR_RANGE = 12
_DASHES = ("-", "--", "-.", ":")
_STYLE: dict[Any, Any] = {
    "axes.spines.top": False,
    "axes.spines.right": False,
    "figure.constrained_layout.use": True,
    "legend.frameon": False,
    "svg.hashsalt": "optbio",
    # A currency such as "$" is text.
    "text.parse_math": False,
}


def plot(subject: Reportable) -> Figure:
    """Draw a result, a verification, a comparison or a frontier as a matplotlib figure."""
    from matplotlib import pyplot

    if not isinstance(subject, Reportable):
        raise InputError("plot takes what solve, verify, compare or frontier returns.")
    with _styled():
        return _draw(pyplot.figure(), subject)


def svg(subject: Reportable) -> str:
    text = io.StringIO()
    with _styled():
        _draw(Figure(), subject).savefig(text, format="svg", metadata={"Date": None})
    return text.getvalue()


@contextmanager
def _styled() -> Iterator[None]:
    with matplotlib.rc_context(_STYLE):
        yield


def _draw(figure: Figure, subject: Reportable) -> Figure:
    figure.set_size_inches(7, 4.4)
    if isinstance(subject, Frontier):
        _draw_frontier(figure.subplots(), subject)
    elif isinstance(subject, Comparison):
        _draw_comparison(figure.subplots(), subject)
    elif isinstance(subject, Result):
        _draw_course(figure, subject.problem, subject.verification, subject.untreated)
    else:
        planned = subject if subject.schedule else None
        _draw_course(figure, subject.problem, planned, judge(subject.problem))
    if figure.axes[0].get_legend_handles_labels()[0]:
        handles, labels = figure.axes[0].get_legend_handles_labels()
        columns = 4 if max(map(len, labels)) < 20 else 2
        figure.legend(handles, labels, loc="outside upper left", ncols=columns)
    return figure


def _draw_course(
    figure: Figure, problem: Problem, planned: Verification | None, untreated: Verification | None
) -> None:
    model = problem.model.definition
    released = sorted({str(release.agent) for release in planned.schedule}) if planned else []
    weather = untreated and untreated.trajectory._weather
    ratios = [2.2] + [1.0] * bool(released) + [0.9] * bool(weather)
    figure.set_size_inches(7, 2.9 + 1.35 * len(ratios))
    panels = figure.subplots(len(ratios), 1, sharex=True, height_ratios=ratios, squeeze=False)
    pest, *below = panels[:, 0]
    if weather:
        _draw_weather(below[-1], weather, problem.model.spin_up or 0)
    if planned and released:
        course, days = planned.trajectory, visit_days(planned.schedule)
        pest.plot(course.days, course.pest, color=_COLOURS[0], label="With releases", zorder=3)
        on_axis = {"transform": pest.get_xaxis_transform(), "clip_on": False, "zorder": 4}
        pest.plot(days, [0] * len(days), "^", color="k", label="Release", **on_axis)
        for name, colour, dashes in zip(released, _COLOURS[2:], _DASHES, strict=False):
            enemies = course.states[model.agent(name).state]
            below[0].plot(course.days, enemies, dashes, color=colour, label=f"Adult {name}s")
        _label(below[0], f"Enemies per {model.unit}")
        below[0].legend()
    if untreated:
        course = untreated.trajectory
        pest.plot(course.days, course.pest, ":", color=_UNTREATED, lw=2, label="No release")
    _finish_pest(pest, problem)
    _label_days([pest, *below][-1], problem)


def _draw_weather(axes: Axes, weather: Period, spin_up: int) -> None:
    low, high = weather.tmin[spin_up:], weather.tmax[spin_up:]
    axes.fill_between(np.arange(len(low)) + 0.5, low, high, color=_COLOURS[1], lw=0, alpha=0.7)
    axes.set_ylabel(f"{'Synthetic' if weather.synthetic else 'Recorded'}\ndaily range (°C)")


def _draw_comparison(axes: Axes, comparison: Comparison) -> None:
    drawn: list[Verification] = []
    for row in comparison.rows:
        found = row.verification
        if found is None or (row.kind == "best" and any(_alike(found, each) for each in drawn)):
            continue
        style: dict[str, Any] = {"color": _UNTREATED, "ls": ":", "lw": 2}
        if row.kind != "none":
            index = len(drawn)
            dashes = "-" if row.kind == "best" else _DASHES[1 + index // len(_COLOURS) % 3]
            style = {"color": _COLOURS[index % len(_COLOURS)], "ls": dashes, "lw": 1.4}
        axes.plot(found.trajectory.days, found.trajectory.pest, label=row.label, **style)
        drawn.append(found)
    _finish_pest(axes, comparison.problem)
    _label_days(axes, comparison.problem)
    axes.figure.set_figheight(4.2 + 0.12 * len(drawn))  # type: ignore[union-attr]


def _alike(one: Verification, other: Verification) -> bool:
    return (
        one.visits == other.visits and abs(one.objective - other.objective) <= 1e-4 * one.objective
    )


def _draw_frontier(axes: Axes, frontier: Frontier) -> None:
    problem = frontier.problem
    solved = [row for row in frontier.rows() if row["status"] == "solved"]
    levels, costs = [row["eil"] for row in solved], [row["cost"] for row in solved]
    axes.plot(levels, costs, "o-", color=_COLOURS[0], clip_on=False, label="Verified plans")
    if problem.limits.eil is not None:
        axes.axvline(problem.limits.eil, ls="--", color=_LIMIT, label="Your EIL")
    if problem.limits.budget is not None:
        axes.axhline(problem.limits.budget, ls=":", color=_UNTREATED, label="Your budget")
    _label(
        axes, f"Least cost found ({problem.currency})" if problem.currency else "Least cost found"
    )
    axes.xaxis.set_major_formatter(FuncFormatter(_short))
    model = problem.model.definition
    axes.set_xlabel(f"Level held ({model.pest_label} per {model.unit})")


def _finish_pest(axes: Axes, problem: Problem) -> None:
    model, limits = problem.model.definition, problem.limits
    if limits.eil is not None:
        span = [limits.eil_from, problem.horizon]
        marker = "_" if limits.eil_from == problem.horizon else ""
        axes.plot(span, [limits.eil] * 2, "--", marker=marker, ms=14, color=_LIMIT, label="EIL")
    _label(axes, f"{model.pest_label.capitalize()} per {model.unit}")
    if limits.eil is not None and axes.get_ylim()[1] > _WIDEST_LINEAR_RANGE * limits.eil:
        # On a linear axis the plan and the EIL would both lie flat under the outbreak.
        lowest = min(np.min(line.get_ydata()) or np.inf for line in axes.lines)
        axes.set_yscale("log")
        axes.set_ylim(bottom=max(lowest / 1.5, limits.eil / 300))
        axes.yaxis.set_major_formatter(FuncFormatter(_short))
        axes.set_ylabel(f"{axes.get_ylabel()}\n(logarithmic)")


def _label(axes: Axes, quantity: str) -> None:
    axes.set_ylabel(quantity)
    axes.set_ylim(bottom=0)
    axes.yaxis.set_major_formatter(FuncFormatter(_short))


def _label_days(axes: Axes, problem: Problem) -> None:
    axes.set_xlim(0, problem.horizon)
    axes.set_xlabel(f"Days from {problem.start}" if problem.start else "Days")


def _short(value: float, _: object) -> str:
    for size, suffix in ((1e9, " bn"), (1e6, " M")):
        if size <= abs(value) < 1e4 * size:
            return number(value / size) + suffix
    return number(value)
