"""The experiment engine: its gain from a second worker, its overhead, and the client's memory."""

import tempfile
import threading
import time
from pathlib import Path
from typing import Any

import numpy as np
import psutil

import mpec_ndp


def timed(study: dict[str, Any], workers: int) -> tuple[float, float, list[tuple[int, int]]]:
    """Wall seconds, the sum of the runs' own seconds, and samples of (runs stored, MiB)."""
    samples, done = [], threading.Event()
    with tempfile.TemporaryDirectory() as folder:

        def sample() -> None:
            while not done.wait(1):
                stored = len(list(Path(folder).glob("runs/*.json")))
                samples.append((stored, psutil.Process().memory_info().rss // 2**20))

        threading.Thread(target=sample).start()
        started = time.perf_counter()
        try:
            experiment = mpec_ndp.run(study, folder, workers=workers)
        finally:
            done.set()
        return time.perf_counter() - started, experiment.table.seconds.sum(), samples


slow = {
    "problems": ["nguyen-dupuis"],
    "methods": ["enumerate"],
    "alphas": list(np.linspace(0, 1, 40)),
}
one, solving, _ = timed(slow, workers=1)
two = timed(slow, workers=2)[0]
print(f"40 runs of {solving / 40:.1f} s: {one:.1f} s; on two workers {two:.1f} s: {one / two:.2f}x")

wall, solving, samples = timed({"problems": ["braess"], "alphas": list(np.linspace(0, 1, 2000))}, 2)
print(f"2,000 runs in {wall:.1f} s: {(wall - solving / 2) / 2:.1f} ms of overhead a run")
during = [sample for sample in samples if 0 < sample[0] < 2000]
print("client (runs stored, MiB):", *during[:: 1 + len(during) // 6], during[-1])
