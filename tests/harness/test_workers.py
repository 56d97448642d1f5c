import os
import threading

import joblib
import numpy as np
import pytest

import vrtlib as vr


@pytest.mark.parametrize(
    ("configured", "workers", "alone"),
    [(1, None, True), (2, None, False), (1, 2, False), (None, None, joblib.cpu_count() == 1)],
)
def test_joblibs_number_of_jobs_is_the_default(monkeypatch, configured, workers, alone):
    monkeypatch.setattr("vrtlib.harness.workers._WORTH_SHARING", 0)
    threads = set()

    def response(u):
        threads.add(threading.get_ident())
        return u[:, 0]

    with joblib.parallel_config(n_jobs=configured):
        vr.estimate(vr.Model(response, 1), vr.Mean(), n=2**22, rng=1, workers=workers)
    assert (threads == {threading.get_ident()}) == alone


@pytest.mark.slow
@pytest.mark.parametrize("backend", ["multiprocessing", "loky"])
def test_other_processes_give_the_same_results(backend):
    home = os.getpid()
    model = vr.Model(
        lambda u: u[:, 0], 1, controls=lambda u: u[:, 0] * 0 + os.getpid(), control_means=0
    )
    options = {"n": 1024, "macroreplications": 16, "rng": 1}
    local = vr.simulate(model, **options)
    with joblib.parallel_config(backend=backend, n_jobs=2):
        remote = vr.simulate(model, **options)
    assert np.array_equal(remote.response, local.response)
    assert home not in remote.controls


@pytest.mark.parametrize("seconds", [0, 1000])
def test_the_size_of_the_threads_batches_changes_no_result(elmaghraby, monkeypatch, seconds):
    monkeypatch.setattr("vrtlib.harness.workers._WORTH_SHARING", 0)
    monkeypatch.setattr("vrtlib.harness.workers._BATCH_SECONDS", seconds)
    options = {"method": "lhs", "n": 512, "macroreplications": 200, "rng": 1}
    alone = vr.replicate(elmaghraby, vr.Quantile(0.9), workers=1, **options)
    assert np.array_equal(vr.replicate(elmaghraby, vr.Quantile(0.9), workers=2, **options), alone)
