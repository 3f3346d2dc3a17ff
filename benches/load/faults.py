"""What the queue does when workers die."""

import os
import random
import signal
import time
from collections import Counter

from rig import Bench, Client, eventually, paper_job, report, tiny_job


def kills(bench: Bench) -> None:
    """1,000 designs on three workers, of which a random one gets SIGKILL every 0.5 to 1.5 s."""
    with bench.rig() as rig:
        service, client = rig.serve(workers=3)
        request, chance = paper_job(client, design_only=True), random.Random(0)
        count, killed = bench.size(1000), set[int]()
        accepted: list[str] = []
        next_kill = time.monotonic()
        while len(accepted) < count or client.get(f"/v1/jobs/{accepted[-1]}")["status"] == "queued":
            if len(accepted) < count:
                accepted.append(client.post("/v1/jobs", request))
            else:
                time.sleep(0.02)
            if time.monotonic() > next_kill:
                if alive := {line["span"]["pid"] for line in service.logs("worker started")} - killed:
                    killed.add(victim := chance.choice(sorted(alive)))
                    os.kill(victim, signal.SIGKILL)
                next_kill = time.monotonic() + chance.uniform(0.5, 1.5)

        jobs = [client.finished(job) for job in accepted]
        succeeded = [job["id"] for job in jobs if job["status"] == "succeeded"]
        # The queue gives up on a job after its third dead worker, which chance can bring about.
        given_up = sum(job["error"]["code"] == "workers_lost" for job in jobs if job["error"])
        controllers = {str(client.get(f"/v1/jobs/{job}/result")["controller"]) for job in succeeded}
        recordings = Counter(line["span"]["job"] for line in service.logs("job succeeded"))
        endings = rig.number("SELECT sum(jobs) FROM job_times WHERE phase = 'wait'")
        lost = count - len(succeeded) - given_up
        twice = max(sum(times > 1 for times in recordings.values()), endings - count)
        is_sound = lost == twice == 0 and len(controllers) == 1
        is_sound &= rig.number("SELECT count(*) FROM job_results") == len(succeeded)
        report("workers killed", f"{len(killed)}; {sum(job['attempts'] > 1 for job in jobs)} jobs ran again")
        report("jobs that succeeded", f"{len(succeeded)} of {count}; {given_up} given up")
        report("lost, recorded twice", f"{lost}, {twice}", "none, and equal results", is_sound)
        if not is_sound:
            raise SystemExit("the queue broke its promise")


def computing(client: Client, job_id: str, attempt: int) -> None:
    eventually(lambda: (job := client.get(f"/v1/jobs/{job_id}"))["attempts"] == attempt and job["stage"])


def recovery(bench: Bench) -> None:
    """How soon a killed worker's job runs again, and how soon a cancelled job frees its worker."""
    with bench.rig() as rig:
        service, client = rig.serve(workers=1)
        endless, tiny = tiny_job(client, endless=True), tiny_job(client)
        waits = []
        for _ in range(bench.size(10)):
            computing(client, job := client.post("/v1/jobs", endless), 1)
            behind, started = client.post("/v1/jobs", tiny), time.perf_counter()
            client.post(f"/v1/jobs/{job}/cancel", {})
            client.succeeded(behind)
            waits.append(time.perf_counter() - started)
        report("cancel, until the next job has succeeded", f"at most {max(waits):.2f} s", "about 1 s", max(waits) < 1.2)

        def kill(pid: int, what: str, job: str) -> None:
            computing(client, job, 1)
            os.kill(pid, signal.SIGKILL)
            started = time.perf_counter()
            eventually(lambda: client.get(f"/v1/jobs/{job}")["attempts"] == 2)
            seconds = time.perf_counter() - started
            report(f"kill of {what}, until it runs again", f"{seconds:.2f} s", "30 s", seconds <= 30)

        kill(service.logs("worker started")[0]["span"]["pid"], "serve's worker", client.post("/v1/jobs", endless))
        # serve's worker is still busy with that job, so the next goes to this one.
        lone, job = rig.start("worker"), client.post("/v1/jobs", endless)
        lone.wait_for("job started")
        rig.start("worker")
        kill(lone.child.pid, "a lone worker", job)
