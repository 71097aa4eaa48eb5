"""Searches on clusters on loopback, and the recipes that start one."""

import os
import secrets
import shutil
import socket
import subprocess
import sys
import tempfile
from pathlib import Path

import psutil
import pytest

import qas_bench as qb
from qas_bench.runners.cluster import LOOPBACK_ONLY
from running import alive, finish, hosts, timeless, wait_until

RECIPES = Path(__file__).parents[2] / "examples" / "clusters"


@pytest.fixture
def cluster(monkeypatch):
    monkeypatch.setenv("RAY_AUTH_MODE", "token")
    monkeypatch.setenv("RAY_AUTH_TOKEN", secrets.token_hex())
    command = [sys.executable, "-P", Path(__file__).with_name("ray_nodes.py")]
    with subprocess.Popen(
        command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True, cwd="/"
    ) as process:
        yield process


def test_plugins_and_data_travel_and_a_lost_node_is_replaced(cluster, accident, expected, tmp_path):
    address = cluster.stdout.readline().strip()
    assert address.startswith("127.0.0.1:")
    driver = accident({"hold": 15}, f"address={address}")
    wait_until(lambda: (tmp_path / "holding").exists() or driver.poll(), "the held trial")
    assert hosts(cluster, driver) == {"127.0.0.1"}

    # The next node has no file to read the plugins from, as on another machine.
    shutil.rmtree(tmp_path / "plugins")
    print("replace the node", file=cluster.stdin, flush=True)
    done = finish(driver)
    assert done.returncode == 0, done.stderr
    assert timeless(qb.load(tmp_path / "run").trials) == timeless(expected)


@pytest.fixture
def recipe(tmp_path, monkeypatch):
    """Runs `start-node.sh` on loopback. The token file's name is in the environment."""
    monkeypatch.setenv("RAY_AUTH_TOKEN_PATH", str(tmp_path / "token"))
    monkeypatch.setenv("PATH", str(Path(sys.executable).parent), os.pathsep)
    started = []

    def start(*arguments):
        variables = {k: v for k, v in (os.environ | LOOPBACK_ONLY).items() if v is not None}
        command = [RECIPES / "start-node.sh", *arguments]
        with (tmp_path / f"node{len(started)}").open("w") as log:
            started.append(subprocess.Popen(command, env=variables, stdout=log, stderr=log))
        return started[-1]

    # Ray's sockets need a shorter path than pytest's.
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as ray_files:
        monkeypatch.setenv("RAY_TMPDIR", ray_files)
        yield start
        for node in (node for node in started if node.poll() is None):
            for process in alive(psutil.Process(node.pid).children(recursive=True)):
                process.kill()
            node.kill()
            node.wait()


def test_the_recipes_head_runs_a_search_in_which_workers_die(recipe, accident, expected, tmp_path):
    """A killed worker costs nothing, and a trial that keeps crashing fails."""
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = free.getsockname()[1]
    any_ports = "--min-worker-port=0", "--max-worker-port=0", "--dashboard-agent-listen-port=0"
    head, log = recipe("head", f"--port={port}", "--num-cpus=2", *any_ports), tmp_path / "node0"
    wait_until(lambda: "runtime started" in log.read_text() or head.poll(), "the head")
    assert head.poll() is None, log.read_text()
    assert hosts(head) == {"127.0.0.1"}
    assert (tmp_path / "token").stat().st_mode & 0o077 == 0

    done = finish(accident({"kill_once": 10, "crash": 23}, f"address=127.0.0.1:{port}"))
    assert done.returncode == 0, done.stderr
    trials = qb.load(tmp_path / "run").trials
    assert (tmp_path / "killed").exists()
    assert timeless(trials[:23]) == timeless(expected[:23])
    assert trials[23].error == "its worker process crashed or hung, twice"


def test_a_further_node_needs_the_heads_token(recipe, tmp_path):
    assert recipe("127.0.0.1:9").wait() == 1
    assert "Copy the head's token" in (tmp_path / "node0").read_text()


def test_the_slurm_recipe_is_a_script_that_gives_every_node_the_token(tmp_path):
    """`srun` is replaced by a program that shows what it is given."""
    (tmp_path / "srun").write_text('#!/bin/sh\necho "$RAY_AUTH_MODE ${#RAY_AUTH_TOKEN} $*"\n')
    (tmp_path / "srun").chmod(0o755)
    path = os.pathsep.join([str(tmp_path), str(Path(sys.executable).parent), os.environ["PATH"]])
    slurm = {"PATH": path, "SLURM_JOB_NUM_NODES": "4", "SLURM_CPUS_PER_TASK": "32"}
    command = [RECIPES / "slurm.sbatch", "compare", "config=a.yaml"]
    shown = subprocess.check_output(command, env=slurm, text=True).strip()
    assert shown.startswith("token 64 ray symmetric-run --address")
    assert shown.endswith("-- python -m qas_bench compare config=a.yaml address=auto")
