"""Makes docs/app.png, of made-up counts. It needs Chromium, and the extras `app` and `browser`."""

import shutil
import sys
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

from tests.app.farm import Tab, day, over_http
from tests.app.running import started


def two_weeks_on(tab: Tab) -> None:
    tab.add(title="North tunnel", date=day(-14), total="25", currency="EUR", limit="5")
    for offset, mites, predators, released in ((-7, 52, 5, 40_000), (0, 71, 19, 50_000)):
        release = {"date": day(offset - 2), "what": "persimilis", "amount": str(released)}
        typed = {f"other.0.{name}": text for name, text in release.items()}
        tab.visit(offset, mites, **typed, **{"count.0.total.predators": str(predators)})
    tab.once_planned()


def main() -> None:
    with (
        tempfile.TemporaryDirectory() as folder,
        started([sys.executable, "-m", "optbio"], "--folder", folder) as (_, _, address),
        sync_playwright() as driver,
    ):
        two_weeks_on(Tab(over_http(address)))
        browser = driver.chromium.launch(executable_path=shutil.which("chromium"))
        page = browser.new_page(viewport={"width": 1300, "height": 1000})
        page.goto(address)
        page.get_by_role("link", name="North tunnel").click()
        page.wait_for_selector("#advice img")
        page.screenshot(path=Path(__file__).parents[1] / "docs/app.png")


if __name__ == "__main__":
    main()
