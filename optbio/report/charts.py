"""Figures of studies, allocations and regions."""

import math
from typing import Any

from matplotlib.figure import Figure

from optbio.report.overviews import station_means
from optbio.report.style import COLOURS, DASHES, LIMIT, label_from_zero, legible, short_numbers
from optbio.studies.allocation import Allocation
from optbio.studies.regional import Region
from optbio.studies.scenarios import Study
from optbio.text import number

_MOST_LINES, _MOST_BARS = 12, 25
_MARKERS = "os^Dv"


def draw_study(figure: Figure, study: Study) -> None:
    axes, problem = figure.subplots(), study.problem
    goal, unit = problem.objective.minimize, problem.model.definition.unit
    units = problem.currency if goal in ("cost", "loss") else f"per {unit}"
    quantity = f"{goal.capitalize()} ({units})" if units else goal.capitalize()
    solved = [row for row in study.rows if row["objective"] is not None]
    numeric = [
        key for key in study.varied if all(isinstance(row[key], int | float) for row in study.rows)
    ]
    across = max(numeric, key=lambda key: len({row[key] for row in study.rows}), default=None)
    has_scenarios = len({row["scenario"] for row in study.rows}) > 1

    def name(row: dict[str, Any]) -> str:
        parts = [row["scenario"]] * has_scenarios
        for key in (key for key in study.varied if key != across):
            value = row[key]
            parts.append(
                f"{key.split('.')[-1]} {number(value)}"
                if isinstance(value, int | float)
                else str(value)
            )
        return legible(", ".join(parts) or row["scenario"])

    if across is None:
        shown = solved[:_MOST_BARS]
        axes.barh(range(len(shown)), [row["objective"] for row in shown], color=COLOURS[0])
        axes.set_yticks(range(len(shown)), [name(row) for row in shown])
        axes.invert_yaxis()
        axes.set_xlabel(quantity)
    else:
        lines: dict[str, list[tuple[float, float]]] = {}
        for row in study.rows:
            value = math.nan if row["objective"] is None else row["objective"]
            lines.setdefault(name(row), []).append((row[across], value))
        for index, (label, points) in enumerate(lines.items()):
            look: dict[str, Any] = {"color": COLOURS[0], "marker": ".", "lw": 0.5, "alpha": 0.6}
            if len(lines) <= _MOST_LINES:
                look = {
                    "color": COLOURS[index % 6],
                    "marker": _MARKERS[index % 5],
                    "ls": DASHES[index // 6],
                }
                look["label"] = label if len(lines) > 1 else None
            axes.plot(*zip(*sorted(points), strict=True), **look)
        axes.set_xlabel(across + " (°C)" * (across == "weather.warming"))
        label_from_zero(axes, quantity)
    axes.xaxis.set_major_formatter(short_numbers())


def draw_allocation(figure: Figure, allocation: Allocation) -> None:
    programme, orders = allocation.programme, allocation.weekly_orders()
    agents = sorted({row["agent"] for row in orders} | set(programme.weekly_supply))
    figure.set_size_inches(7, 2.9 + 2 * len(agents))
    *weekly, sites = figure.subplots(len(agents) + 1, 1, squeeze=False)[:, 0]
    for axes, agent in zip(weekly, agents, strict=True):
        own = [row for row in orders if row["agent"] == agent]
        axes.bar(
            [r["week"] for r in own], [r["amount"] for r in own], color=COLOURS[0], label="Ordered"
        )
        if agent in programme.weekly_supply:
            axes.axhline(
                programme.weekly_supply[agent], ls="--", color=LIMIT, label="Weekly supply"
            )
        label_from_zero(axes, f"{agent.capitalize()}s a week")
        axes.set_xlabel(f"Week, from {programme.start}" if programme.start else "Week")
        axes.locator_params(axis="x", integer=True, min_n_ticks=1)
    judged = {
        n: 100 * v.peak / v.problem.limits.eil
        for n, v in allocation.sites.items()
        if v.problem.limits.eil
    }
    exposed = [name in allocation.unprotected for name in judged]
    colours, hatches = (
        [COLOURS[1] if e else COLOURS[0] for e in exposed],
        ["//" * e for e in exposed],
    )
    sites.bar(range(len(judged)), list(judged.values()), color=colours, hatch=hatches or None)
    sites.axhline(100, ls="--", color=LIMIT)
    sites.set_ylabel("Peak (% of the EIL)")
    sites.set_xlabel("Sites; hatched ones are unprotected" if any(exposed) else "Sites")
    if len(judged) <= _MOST_BARS:
        sites.set_xticks(
            range(len(judged)), [name[:16] for name in judged], rotation=35, ha="right"
        )


def draw_region(figure: Figure, region: Region) -> None:
    means = station_means(region)
    rows = math.ceil((len(means) + bool(region.plans)) / 2)
    figure.set_size_inches(7, 3.3 * rows)
    panels = list(figure.subplots(rows, 2, squeeze=False).ravel())
    highest = max(1.0, *(value for each in means.values() for _, value in each.values()))
    for axes, (enemies, stations) in zip(panels, means.items(), strict=False):
        places, values = zip(*stations.values(), strict=True)
        dots = _map(axes, enemies, places, values, vmin=max(0, highest - 6), vmax=highest)
    unit = region.problem.model.definition.unit
    figure.colorbar(
        dots,
        ax=panels[: len(means)],
        extend="min",
        shrink=0.7,
        label=f"Log10 pest-days per {unit} a year",
    )
    spare = panels[len(means) :]
    if solved := [each for each in region.plans if each["cost"] is not None]:
        axes = spare.pop(0)
        dots = _map(axes, "least cost found", solved, [each["cost"] for each in solved])
        figure.colorbar(dots, ax=axes, label=f"Cost {region.problem.currency}".strip())
    for axes in spare:
        axes.set_axis_off()


def _map(axes: Any, title: str, places: Any, values: Any, **limits: float) -> Any:
    east, north = ([place[key] for place in places] for key in ("longitude", "latitude"))
    axes.set_aspect(
        1 / max(0.2, math.cos(math.radians(sum(north) / len(north)))), adjustable="datalim"
    )
    axes.set_title(title.capitalize(), fontsize=9)
    axes.set(xlabel="Longitude (°)", ylabel="Latitude (°)")
    axes.grid(color="#eeeeee")
    return axes.scatter(
        east, north, c=values, s=55, edgecolors="k", linewidths=0.4, zorder=3, **limits
    )
