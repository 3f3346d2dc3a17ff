"""What the service adds to a design at the paper's size."""

import re
import time
from contextlib import ExitStack
from datetime import datetime
from pathlib import Path
from statistics import median

from rig import Bench, paper_job, report


def latency(bench: Bench) -> None:
    """From sending a job until a waiting poll says `succeeded`, less its design_s: one job at a time, 50 times."""
    with bench.rig() as rig:
        _, client = rig.serve(workers=2)
        request = paper_job(client, design_only=True)
        designs, overheads = [], []
        for _ in range(bench.size(50)):
            time.sleep(0.1)
            started = time.perf_counter()
            client.succeeded(job := client.post("/v1/jobs", request))
            total_ms = 1e3 * (time.perf_counter() - started)
            designs.append(1e3 * client.get(f"/v1/jobs/{job}/result")["timing"]["design_s"])
            overheads.append(total_ms - designs[-1])
        allowed, slow = max(20.0, median(designs) / 2), sorted(overheads)[len(overheads) * 9 // 10]
        report("design_s", f"median {median(designs):.1f} ms")
        figure = f"median {median(overheads):.1f} ms; 90th percentile {slow:.1f} ms"
        report("submit to succeeded, beyond design_s", figure, f"{allowed:.0f} ms", median(overheads) <= allowed)


def jobs_a_second(bench: Bench, databases: int, workers_each: int) -> float:
    """From the first job's start to the last one's end, with all of them queued beforehand."""
    with ExitStack() as cleanup:
        rigs = [cleanup.enter_context(bench.rig()) for _ in range(databases)]
        queues = []
        for rig in rigs:
            _, client = rig.serve(workers=0)
            request = paper_job(client, design_only=True)
            queues.append((client, [client.post("/v1/jobs", request) for _ in range(bench.size(200) // databases)]))
        for rig in rigs * workers_each:
            rig.start("worker", "--threads=1")
        for client, ids in queues:
            client.succeeded(ids[-1])
        jobs = [client.succeeded(job) for client, ids in queues for job in ids]
        first = min(datetime.fromisoformat(job["started_at"]) for job in jobs)
        last = max(datetime.fromisoformat(job["finished_at"]) for job in jobs)
        return len(jobs) / (last - first).total_seconds()


def throughput(bench: Bench) -> None:
    """200 designs on one worker and on two, each with one thread; the median of three rounds."""
    setups = [(1, 1), (1, 2), (2, 1)]
    rounds = [[jobs_a_second(bench, *setup) for setup in setups] for _ in range(1 if bench.quick else 3)]
    one, two, apart = map(median, zip(*rounds, strict=True))
    report("one worker", f"{one:.1f} jobs/s")
    report("two workers", f"{two:.1f} jobs/s ({two / one:.2f}x)", "1.8x", two / one >= 1.8)
    report("two workers that share no database", f"{apart:.1f} jobs/s ({apart / one:.2f}x)")


def memory(bench: Bench) -> None:
    """A worker's peak resident memory over 20 runs of the whole example, simulations and comparisons included."""
    with bench.rig() as rig:
        service, client = rig.serve(workers=1)
        request = paper_job(client, design_only=False)
        for _ in range(bench.size(20)):
            client.succeeded(client.post("/v1/jobs", request))
        status = Path(f"/proc/{service.logs('worker started')[0]['span']['pid']}/status").read_text()
        megabytes = int(re.findall(r"VmHWM:\s*(\d+) kB", status)[0]) * 1024 / 1e6
        report("a worker's peak memory", f"{megabytes:.0f} MB", "100 MB", megabytes <= 100)
