import json
import os
import re
import shutil
import subprocess
import sys
import urllib.request
from pathlib import Path

import pytest

from tests.app.farm import Tab, over_http
from tests.app.running import running, started
from tests.places import ROOT


def run(*words, **options):
    return subprocess.run(words, check=True, capture_output=True, text=True, **options).stdout


def fetched(address, body=None):
    request = urllib.request.Request(address, body, {"Origin": address[: address.index("/", 7)]})
    with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(request) as response:
        return response.read().decode()


def wheel(folder, needs):
    run(sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", folder, cwd=ROOT)
    return next(folder.glob("*.whl"))


def git_url(folder, needs):
    needs(shutil.which("git"), "git")
    for name in ("optbio", "problems"):
        shutil.copytree(ROOT / name, folder / name)
    for name in ("pyproject.toml", "README.md", ".gitignore"):
        shutil.copy(ROOT / name, folder)
    identity = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for words in (["init"], ["add", "."], [*identity, "commit", "-m", "Copy"]):
        run("git", *words, cwd=folder)
    return f"git+{folder.as_uri()}"


@pytest.mark.parametrize("source", [wheel, pytest.param(git_url, marks=pytest.mark.long)])
@pytest.mark.long
def test_an_installed_copy_solves_and_serves_the_app_outside_the_checkout(source, tmp_path, needs):
    (tmp_path / "source").mkdir()
    site, package = tmp_path / "site", source(tmp_path / "source", needs)
    offline = ["--no-deps", "--no-build-isolation", "--no-index"]
    run(sys.executable, "-m", "pip", "install", *offline, "--target", site, package)
    outside = {"cwd": tmp_path, "env": os.environ | {"PYTHONPATH": str(site)}}
    command = [sys.executable, site / "bin/optbio"]
    examples = json.loads(run(*command, "examples", "--json", **outside))["examples"]
    assert all(Path(each["path"]).is_relative_to(site) for each in examples)
    assert "Solved" in run(*command, "solve", "coconut-early", "--out", "plan", **outside)
    assert (site / "optbio/py.typed").exists()
    with running(command, **outside) as address:
        page = fetched(address)
        assert "pest/spider-mite" in page
        assert all(fetched(address + path) for path in re.findall(r'(?:src|href)="/(.*?)"', page))
        assert "Pack size" in fetched(f"{address}open", b'{"shipped": "example/spray-pays"}')
    with started(command, "--folder", tmp_path / "farm", **outside) as (_, _, sites):
        assert "Count again on" in Tab(over_http(sites)).add().once_planned()["advice"]
