"""How fast the service answers, with few stored jobs and with many."""

import itertools
import selectors
import socket
import time
from statistics import median

from rig import Bench, Client, Rig, report, tiny_job

CONNECTIONS = 32


def job_id(number: int) -> str:
    return f"{number:08x}-0000-7000-8000-000000000000"


def fill(rig: Rig, client: Client, count: int) -> None:
    """Replaces one real job by `count` copies, made in SQL. The newest fifth are queued; the rest have results."""
    worker = rig.start("worker")
    model = client.succeeded(client.post("/v1/jobs", tiny_job(client)))["id"]
    worker.stop()
    digits = "printf('%08x', n)" if rig.is_sqlite else "lpad(to_hex(n), 8, '0')"
    new_id = f"CAST({digits} || '{job_id(0)[8:]}' AS {'TEXT' if rig.is_sqlite else 'UUID'})"
    finished = count * 4 // 5
    status = f"CASE WHEN n > {finished} THEN 'queued' ELSE 'succeeded' END"

    def copy(table: str, columns: str, copies: int = count, values: str = "") -> str:
        key = "id" if table == "jobs" else "job_id"
        return f"""
            WITH RECURSIVE numbers (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM numbers WHERE n < {copies})
            INSERT INTO {table} (tenant, {key}, {columns})
            SELECT tenant, {new_id}, {values or columns} FROM {table}, numbers WHERE {key} = '{model}';"""

    kept = "format, summary, headline"
    rig.execute(
        copy("jobs", f"status, created_ms, {kept}", values=f"{status}, created_ms - {count} + n, {kept}")
        + copy("job_requests", "format, content")
        + copy("job_results", "format, content", copies=finished)
        + copy("job_sources", "calibration_id")
        + copy("job_subjects", "subject")
        # Autovacuum would have done this while so many jobs came in.
        + ("" if rig.is_sqlite else "VACUUM ANALYZE;")
    )


def polls(bench: Bench) -> None:
    """Polls with a key and no ETag, spread over 1,000 jobs, on 32 connections that each wait for their answer."""
    with bench.rig() as rig, selectors.DefaultSelector() as selector:
        _, client = rig.serve(workers=0)
        fill(rig, client, 1000)
        headers = f"Host: {client.address}\r\nAuthorization: Bearer {client.key}\r\n\r\n"
        requests = itertools.cycle(f"GET /v1/jobs/{job_id(n)} HTTP/1.1\r\n{headers}".encode() for n in range(1, 1001))
        host, port = client.address.split(":")
        for _ in range(CONNECTIONS):
            connection = rig.cleanup.enter_context(socket.create_connection((host, int(port))))
            connection.sendall(next(requests))
            selector.register(connection, selectors.EVENT_READ, (connection, bytearray()))
        answers, started = 0, time.perf_counter()
        while (seconds := time.perf_counter() - started) < (1 if bench.quick else 10):
            for key, _ in selector.select(timeout=1):
                connection, received = key.data
                received += connection.recv(65536)
                if not received.startswith(b"HTTP/1.1 200"):
                    raise RuntimeError(f"a poll failed: {received!r}")
                # A job's JSON has no brace in a string, so it is whole once they balance.
                if received.count(b"{") == received.count(b"}") > 0:
                    answers += 1
                    received.clear()
                    connection.sendall(next(requests))
        report("status polls a second", f"{answers / seconds:,.0f}", "5,000", answers / seconds >= 5000)


def list_queries(stored: int) -> dict[str, str]:
    return {
        "list, first page": "",
        "list, a page in the middle": f"cursor={job_id(stored // 2)}",
        "list by status": "status=succeeded",
        "list by a status that no job has": "status=failed",
        "list by subject": "subject=synthetic",
        "list by 100 ids": "ids=" + ",".join(job_id(n * stored // 100) for n in range(1, 101)),
    }


def list_ms(client: Client, query: str) -> float:
    started = time.perf_counter()
    client.send("GET", f"/v1/jobs?{query}")
    return 1e3 * (time.perf_counter() - started)


def scale(bench: Bench) -> None:
    """Median claim and list times with 1,000 and with 100,000 stored jobs, a fifth of them queued."""
    sizes, repeats = (1000, bench.size(100_000)), bench.size(200)

    def compare(name: str, few: float, many: float) -> None:
        figure = f"{few:.2f} ms; {many:.2f} ms at {sizes[1]:,} ({many / few:.2f}x)"
        report(name, figure, "flat (1.5x)", many / few <= 1.5)

    # Side by side, so that whatever else the machine does slows both alike.
    with bench.rig() as small, bench.rig() as large:
        clients = [rig.serve(workers=0)[1] for rig in (small, large)]
        for rig, client, stored in zip((small, large), clients, sizes, strict=True):
            fill(rig, client, stored)
        for name in list_queries(0):
            queries = [list_queries(stored)[name] for stored in sizes]
            pairs = [list(map(list_ms, clients, queries)) for _ in range(repeats)]
            compare(name, *map(median, zip(*pairs, strict=True)))
        workers = [rig.start("worker") for rig in (small, large)]
        claims = [worker.wait_for("job started", repeats)[:repeats] for worker in workers]
        compare("claim", *(median(line["claim_ms"] for line in lines) for lines in claims))
