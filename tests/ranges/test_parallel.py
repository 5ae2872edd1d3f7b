import os
from concurrent.futures import Executor, Future, ProcessPoolExecutor
from multiprocessing import get_context

import pytest
from proofs import COUPLED, DENSE, enclosed

import exactint as xi
from exactint.ranges import cover, workers


@pytest.fixture(autouse=True)
def share_out_at_once(monkeypatch):
    monkeypatch.setattr(cover, "SLICE", 0.001)


class Counting(Executor):
    def __init__(self, inner):
        self.inner, self.futures = inner, []

    def submit(self, *given):
        self.futures.append(self.inner.submit(*given))
        return self.futures[-1]


def same_as_alone(**options):
    alone, shared = xi.verify(COUPLED), xi.verify(COUPLED, **options)
    assert alone.proved and alone.certificate["evidence"]["claims"]["stability"][0] == "exclusion"
    assert shared.certificate == alone.certificate


def test_jobs_give_the_same_certificate():
    same_as_alone(jobs=2)


def test_a_worker_that_dies_costs_nothing_but_time():
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        pool.submit(os._exit, 1)
        executor = Counting(pool)
        same_as_alone(executor=executor)
    assert all(future.cancelled() or future.exception() for future in executor.futures)


def test_a_silent_worker_is_given_up(monkeypatch):
    class Silent(Executor):
        def submit(self, *given):
            return Future()

    monkeypatch.setattr(workers, "PATIENCE", 0.05)
    same_as_alone(executor=(executor := Counting(Silent())))
    assert executor.futures


def test_a_dask_cluster_on_loopback(command, tmp_path):
    from distributed import Client, LocalCluster

    options = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    }
    with LocalCluster(n_workers=2, threads_per_worker=1, **options) as cluster, Client(cluster) as client:
        same_as_alone(executor=(executor := Counting(client.get_executor(pure=False))))
        assert executor.futures and all(future.result().nodes for future in executor.futures)
        assert command("verify", "two-state", "--scheduler", cluster.scheduler_address).returncode == 0

        class Killing(Counting):
            def submit(self, *given):
                future = super().submit(*given)
                if len(self.futures) == 1:
                    for nanny in cluster.workers.values():
                        nanny.process.process.kill()
                return future

        same_as_alone(executor=Killing(client.get_executor(pure=False)))


def test_workers_that_give_no_help_are_reported():
    class Silent(Executor):
        def submit(self, *given):
            return Future()

    class Broken(Executor):
        def submit(self, *given):
            raise OSError

    for executor, words in ((Silent(), "No worker answered"), (Broken(), "A worker failed")):
        result = xi.verify(COUPLED, executor=executor, time_limit=15)
        assert result.proved and words in result.warnings[0]
        found = enclosed(DENSE, executor=executor, time_limit=15)
        assert found.exact and words in found.warnings[0]


def test_jobs_give_the_same_ranges():
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        pool.submit(xi.det, [[1]]).result()
        shared = enclosed(DENSE, executor=(executor := Counting(pool)))
    assert shared.certificate == enclosed(DENSE).certificate and "branches" in str(shared.certificate)
    assert executor.futures and all(future.result() for future in executor.futures)
