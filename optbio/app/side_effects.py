"""What a spray does to a natural enemy, in the IOBC's four classes."""

from optbio.models import Model
from optbio.report.settings import agent_label
from optbio.report.vocabulary import Term

CLASSES = {
    "": "Choose…",
    "1": "1: harmless, under 25%",
    "2": "2: slightly, 25 to 50%",
    "3": "3: moderately, 50 to 75%",
    "4": "4: harmful, over 75%",
}


def harm_term(model: Model, enemy: str) -> Term:
    hint = "Its IOBC class, by the share killed. Your supplier lists it. If in doubt, take 4."
    return Term(f"Harm to {agent_label(model, enemy)}", "choice", hint=hint)


def kills_of_class(model: Model, enemy: str, chosen: str) -> dict[str, float]:
    """The middle of the class, for each of the enemy's stages."""
    if not chosen or chosen not in CLASSES:
        return {}
    return dict.fromkeys(model.enemies[enemy], int(chosen) / 4 - 0.125)


def class_of(share: float) -> str:
    return str(min(int(share * 4) + 1, 4))
