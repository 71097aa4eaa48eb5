"""Searches on a private Ray: the same trials as in one process, whatever befalls them."""

import os
import signal

import psutil
from platformdirs import user_cache_dir

import qas_bench as qb
from running import alive, finish, hosts, timeless, wait_until


def family(driver, tmp_path):
    wait_until((tmp_path / "holding").exists, "a worker to reach the held trial")
    return psutil.Process(driver.pid).children(recursive=True)


def test_ray_stays_on_loopback_and_ctrl_c_leaves_no_process(accident, expected, tmp_path):
    proxy = "http://127.0.0.1:3128"
    (tmp_path / "home").touch()  # A file, so that nothing can be written below it.
    given = {"http_proxy": proxy, "CUDA_VISIBLE_DEVICES": "0", "HOME": str(tmp_path / "home")}
    given["NUMBA_CACHE_DIR"] = os.environ.get("NUMBA_CACHE_DIR", user_cache_dir("qas_bench"))
    driver = accident({"hold": 15}, "workers=1", "gpus=0", env=os.environ | given)
    processes = family(driver, tmp_path)
    assert hosts(driver) == {"127.0.0.1"}
    assert (tmp_path / "variables").read_text() == repr([proxy, ""])

    os.killpg(driver.pid, signal.SIGINT)
    done = finish(driver)
    assert done.returncode == 1
    assert f"To continue: python -m qas_bench resume {tmp_path}/run" in done.stderr
    assert "Traceback" not in done.stderr
    assert "token" not in done.stderr
    wait_until(lambda: not alive(processes), "Ray's processes to end", 30)
    assert timeless(qb.resume(tmp_path / "run", runner="local").trials) == timeless(expected)


def test_a_killed_driver_takes_ray_with_it_and_resumes(accident, expected, tmp_path):
    driver = accident({"hold": 15}, "workers=2")
    processes = family(driver, tmp_path)
    driver.kill()
    # Ray's two agents take a minute to notice, which is not worth waiting for.
    agents = [process for process in alive(processes) if "Agent" in str(process.cmdline())]
    wait_until(lambda: set(alive(processes)) <= set(agents), "Ray's processes to end", 60)
    for agent in alive(agents):
        agent.kill()
    assert timeless(qb.resume(tmp_path / "run", runner="local").trials) == timeless(expected)
