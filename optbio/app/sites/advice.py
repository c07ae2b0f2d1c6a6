"""What a site's last replan said, as it is kept beside the site. It can always be made again."""

import base64
import datetime as dt
from contextlib import suppress
from pathlib import Path
from typing import Literal

from pydantic import BaseModel, ValidationError

from optbio.app.sites.folder import SiteFiles, SitesFolder
from optbio.app.sites.site import Use
from optbio.errors import InputError
from optbio.files import MEGABYTE, read_bytes

FOLDER, ADVICE, RESULT = "advice", "advice.json", "result.json"
CHARTS = {False: "chart.svg", True: "chart-narrow.svg"}


class Line(BaseModel):
    """A release to order, or a spray to make."""

    date: dt.date
    order_by: dt.date
    name: str
    product: str
    amount: float
    pack: float | None
    cost: float
    is_spray: bool

    @property
    def packs(self) -> int | None:
        return round(self.amount / self.pack) if self.pack else None

    @property
    def use(self) -> Use:
        return Use(self.date, self.name, self.amount)


class Advice(BaseModel):
    """All in a grower's words. `inputs` tells whether the site is still as it was."""

    inputs: str
    made_on: dt.date
    tone: Literal["good", "bad", "unsure"]
    headline: str
    # Of passing the limit, if nothing more is ordered.
    risk: float | None = None
    order: list[Line] = []
    on_its_way: list[Line] = []
    # Advised earlier, and neither marked as placed nor ticked.
    unconfirmed: list[Line] = []
    next_count: dt.date | None = None
    last_count: tuple[dt.date, str] | None = None
    currency: str = ""
    sentences: list[str] = []
    caveats: list[str] = []
    assumed: str = ""
    weeks: list[list[str]] = []
    command: str = ""

    @property
    def is_too_late(self) -> bool:
        return any(each.order_by < dt.date.today() for each in self.order)


def no_advice(inputs: str, why: str) -> Advice:
    return Advice(inputs=inputs, made_on=dt.date.today(), tone="unsure", headline=why)


def kept_advice(sites: SitesFolder, files: SiteFiles) -> Advice | None:
    with suppress(InputError, ValidationError):
        return Advice.model_validate_json(_read(sites, files.folder, ADVICE))
    return None


def kept_chart(sites: SitesFolder, files: SiteFiles, narrow: bool) -> str:
    """As a data: address."""
    with suppress(InputError):
        content = _read(sites, files.folder, CHARTS[narrow])
        return f"data:image/svg+xml;base64,{base64.b64encode(content).decode()}"
    return ""


def _read(sites: SitesFolder, folder: Path, name: str) -> bytes:
    return read_bytes(sites.inside(folder / FOLDER / name), 5 * MEGABYTE)
