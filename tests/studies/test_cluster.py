"""A real scheduler and real workers on loopback, each in a folder of its own."""

import json
import os
import shutil
import subprocess
import sys
import time

import psutil
import pytest

import optbio
from optbio.workers import ClusterLost, Failure, Workers, cluster
from tests.places import ROOT

PROBLEM = """horizon = 20
limits = { eil = 100, eil_from = 20 }
agents.enemy.price = 1
verify.also = ["other.toml"]
[model.own]
pest = "x"
initial = { x = 100, y = 0 }
agents = { enemy = "y" }
equations = { x = "x * (0.005 * temperature - 0.01 * y)", y = "-0.1 * y" }
"""
STUDY = f'problem = "site.toml"\nvary.limits.eil = {[*range(100, 124)]}\n'
WORDS = ["study", "study.toml", "--set", "weather.file=station.csv", "--quiet"]


def weather(degrees):
    days = (f"2020-06-{day:02},{degrees - 5},{degrees + 5}\n" for day in range(1, 31))
    return "date,tmin_c,tmax_c\n" + "".join(days)


def until(condition):
    deadline = time.monotonic() + 120
    while not (found := condition()):
        assert time.monotonic() < deadline
        time.sleep(0.02)
    return found


class Machines:
    def __init__(self, folder):
        self.folder, self.processes = folder, []

    def start(self, module, *words, package=None):
        """In a folder whose station.csv is not the client's. `package` stands in for optbio."""
        home = self.folder / f"machine-{len(self.processes)}"
        home.mkdir()
        (home / "station.csv").write_text(weather(30))
        environment = os.environ | {"PYTHONPATH": str(package or ROOT)}
        command = [sys.executable, "-m", f"distributed.cli.{module}", *words]
        command += ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
        self.processes.append(
            subprocess.Popen(command, cwd=home, env=environment, stderr=subprocess.DEVNULL)
        )
        return self.processes[-1], home

    def scheduler(self, package=None):
        words = ["--port", "0", "--scheduler-file", "at.json"]
        process, home = self.start("dask_scheduler", *words, package=package)
        file = home / "at.json"
        text = until(lambda: file.exists() and file.read_text().strip().endswith("}") and file)
        self.address = json.loads(text.read_text())["address"]
        return process

    def workers(self, count, package=None):
        from distributed import Client

        words = [self.address, "--no-nanny", "--nthreads", "1", "--local-directory", "."]
        with Client(self.address, set_as_default=False) as client:
            wanted = len(client.nthreads()) + count
            started = [self.start("dask_worker", *words, package=package)[0] for _ in range(count)]
            client.wait_for_workers(wanted, timeout=120)
        return started


@pytest.fixture
def machines(tmp_path_factory):
    started = Machines(tmp_path_factory.mktemp("cluster"))
    yield started
    for process in started.processes:
        process.kill()
        process.wait()


@pytest.fixture
def client(tmp_path):
    (tmp_path / "site.toml").write_text(PROBLEM)
    (tmp_path / "other.toml").write_text(PROBLEM.replace("verify.also", "# "))
    (tmp_path / "study.toml").write_text(STUDY)
    (tmp_path / "station.csv").write_text(weather(20))
    return tmp_path


@pytest.mark.long
def test_killing_a_worker_and_then_the_scheduler_loses_no_case(machines, client, command):
    def saved():
        return {path: path.stat().st_mtime_ns for path in client.glob("out/cases/*.json")}

    assert command(*WORDS, "--out", "undisturbed", "--workers", "1").returncode == 0
    scheduler, (first, _) = machines.scheduler(), machines.workers(2)
    words = [sys.executable, "-m", "optbio", *WORDS, "--out", "out", "--scheduler"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([*words, machines.address], cwd=client, **pipes) as run:
        until(lambda: len(saved()) >= 2)
        first.kill()
        until(lambda: len(saved()) >= 9)
        scheduler.kill()
        printed, errors = run.communicate()
    assert run.returncode == 3
    assert "was lost. Start it again, and run the same command." in errors
    assert "Finished" not in printed
    assert "Traceback" not in errors, errors
    before = saved()
    assert 9 <= len(before) < 24

    machines.scheduler()
    machines.workers(1)
    assert command(*words[3:], machines.address).returncode == 0
    assert before.items() <= saved().items()
    tables = [(client / name / "results.csv").read_text() for name in ("out", "undisturbed")]
    assert tables[0] == tables[1]
    assert tables[0].count("solved") == 24

    sites = [{"name": name} for name in "ab"]
    programme = {"problem": client / "site.toml", "site": sites, "weekly_supply": {"enemy": 30}}
    changes = {"weather.file": client / "station.csv"}
    here = optbio.allocate(programme, changes=changes, workers=1)
    there = optbio.allocate(programme, changes=changes, scheduler=machines.address)
    assert there.to_dict() == here.to_dict()


def test_another_optbio_or_none_is_found_before_the_run(machines, tmp_path):
    edited, absent = tmp_path / "edited", tmp_path / "absent"
    shutil.copytree(ROOT / "optbio", edited / "optbio", ignore=shutil.ignore_patterns("*.pyc"))
    with (edited / "optbio/errors.py").open("a") as file:
        file.write("# The version number is the same.\n")
    absent.mkdir()
    (absent / "optbio.py").write_text("raise ModuleNotFoundError('optbio')")

    machines.scheduler(absent)
    with pytest.raises(optbio.InputError, match="the scheduler has no optbio"):
        Workers(scheduler=machines.address)
    machines.scheduler()
    machines.workers(1, edited)
    with pytest.raises(optbio.InputError, match=r"the worker at tcp\S+ has optbio .* \(build "):
        Workers(scheduler=machines.address)


def test_a_cluster_that_stays_without_workers_is_lost(machines, monkeypatch):
    machines.scheduler()
    monkeypatch.setattr(cluster, "_SECONDS_OF_SILENCE", 2)
    with Workers(scheduler=machines.address) as pool, pytest.raises(ClusterLost, match="no work"):
        list(pool.run(abs, [("job", (-1,))]))


def test_a_job_that_kills_its_worker_costs_only_itself():
    def halve(number):
        return os._exit(1) if number == 2 else number / 2

    with Workers(2) as pool:
        outcomes = dict(pool.run(halve, ((n, (n,)) for n in range(5))))
    assert isinstance(outcomes.pop(2), Failure)
    assert outcomes == {0: 0, 1: 0.5, 3: 1.5, 4: 2}


@pytest.mark.parametrize("pause", [0, 0.5])
def test_a_worker_that_dies_while_idle_is_replaced(pause):
    with Workers(1) as pool:
        ((_, worker),) = pool.run(os.getpid, [("first", ())])
        psutil.Process(worker).kill()
        time.sleep(pause)
        assert dict(pool.run(abs, [("next", (-1,))])) == {"next": 1}


def test_a_worker_ends_with_its_parent_even_if_getppid_never_changes(tmp_path):
    (tmp_path / "sitecustomize.py").write_text("import os\nos.getppid = lambda n=os.getppid(): n")
    script = """
import os, time
from optbio.workers import Workers
pool = Workers(1)
print(dict(pool.run(os.getpid, [(0, ())]))[0], flush=True)
time.sleep(200)
"""
    environment = os.environ | {"PYTHONPATH": str(tmp_path)}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([sys.executable, "-c", script], env=environment, **pipes) as parent:
        worker = psutil.Process(int(parent.stdout.readline()))
        parent.kill()
    until(lambda: not worker.is_running() or worker.status() == psutil.STATUS_ZOMBIE)
