"""The published runs for Albany, on another station's weather, and what is read off them."""

import datetime as dt
from pathlib import Path
from typing import Any

import optbio

START, DAYS = dt.date(1991, 3, 1), 1385  # to 15 December 1994
CASES = {
    "alone": (),
    "parasitoid": ("parasitoid",),
    "predator": ("predator",),
    "both": ("parasitoid", "predator"),
}
# The paper does not say when the enemies arrived. Ten adults are assumed, on each of these days.
ARRIVALS = (0, 120, 365)
# The paper's figures are rough heights of its curves. They are compared with the highest values of
# the last two years, when the start is forgotten.
SETTLED = DAYS - 730
PUBLISHED = {
    ("alone", "immatures"): 4e6,
    ("alone", "second_instars"): 2e6,
    ("alone", "adults"): 5e5,
    ("parasitoid", "immatures"): 4e3,
    ("predator", "immatures"): 2e3,
    ("both", "immatures"): 1.4e3,
}


def mild_weather(folder: Path) -> dict[str, Any]:
    """The paper's other run: 15 to 25 °C every day."""
    path, days = folder / "mild.csv", (START + dt.timedelta(day) for day in range(DAYS))
    path.write_text("date,tmin_c,tmax_c\n" + "".join(f"{day},15,25\n" for day in days))
    return {"file": path}


def run(
    case: str, weather: dict[str, Any], parameters: dict[str, float], arrival: int = 0
) -> dict[str, Any]:
    """Each stage's daily course over the last two years."""
    problem = optbio.Problem(
        horizon=DAYS,
        start=START,
        model={"name": "oleander-scale", "parameters": parameters},
        weather=weather,
        agents={"parasitoid": {}, "predator": {}},
    )
    arrivals = optbio.Schedule((arrival, agent, 10) for agent in CASES[case])
    course = optbio.verify(problem, arrivals).trajectory
    stages = {name: values[course.days >= SETTLED] for name, values in course.states.items()}
    immature = ("crawlers", "second_instars", "late_second_instars")
    stages["immatures"] = sum(stages[name] for name in immature)
    stages["adults"] = stages["adults"] + stages["young_adults"]
    return stages
