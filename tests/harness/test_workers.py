import os
import platform
import subprocess
import sys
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


PAGE_FAULTS = """
import resource
import vrtlib as vr

network = vr.load_network("elmaghraby")
for _ in range(2):
    before = resource.getrusage(resource.RUSAGE_SELF).ru_minflt
    vr.replicate(network, vr.Mean(), method="cv", n=64, macroreplications=60_000, workers=1, rng=1)
print(resource.getrusage(resource.RUSAGE_SELF).ru_minflt - before)
"""


@pytest.mark.slow
@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="concerns glibc's allocator")
def test_tasks_reuse_the_memory_that_earlier_ones_freed():
    # A new process, since any large array that another test freed would hide the fault.
    faults = subprocess.check_output([sys.executable, "-c", PAGE_FAULTS], text=True)
    assert int(faults) < 5000  # Tasks that each fetch their memory anew cause some 50,000.
