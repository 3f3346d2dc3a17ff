"""A service on loopback, used as a lab would: curl for uploads, and JSON for jobs."""

import json
import subprocess
import time
import urllib.request
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

Json = dict[str, Any]
PATIENCE_S = 300


@dataclass
class Service:
    url: str

    def call(self, path: str, body: Json | None = None) -> Any:
        data = None if body is None else json.dumps(body).encode()
        request = urllib.request.Request(self.url + path, data, {"Content-Type": "application/json"})
        opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
        with opener.open(request, timeout=PATIENCE_S) as reply:
            return json.load(reply)

    def upload(self, *fields: str) -> Any:
        """The stored calibration, or the problem."""
        form = [argument for field in ("subject=check", *fields) for argument in ("-F", field)]
        command = ["curl", "-sS", "--noproxy", "*", *form, f"{self.url}/v1/calibrations"]
        return json.loads(subprocess.run(command, capture_output=True, check=True).stdout)

    def responses(self, stored: Json) -> Any:
        return self.call(f"/v1/calibrations/{stored['id']}/responses")["fits"][0]["loudspeakers"]

    def run(self, stored: Json, **request: Any) -> Any:
        if "id" not in stored:
            raise RuntimeError(f"the upload was refused: {stored['detail']}")
        job = self.call(
            "/v1/jobs", {"calibration_id": stored["id"], "simulation": {"duration_s": 0}, **request}
        )
        deadline = time.monotonic() + PATIENCE_S
        while job["status"] in ("queued", "running") and time.monotonic() < deadline:
            time.sleep(0.05)
            job = self.call(f"/v1/jobs/{job['id']}")
        if job["status"] != "succeeded":
            raise RuntimeError(f"the job is {job['status']}: {job['error']}")
        return self.call(f"/v1/jobs/{job['id']}/result")


@contextmanager
def serve(binary: Path, folder: Path) -> Iterator[Service]:
    log = folder / "serve.log"
    options = ["--listen", "127.0.0.1:0", "--workers", "1", "--database", f"sqlite://{folder}/check.db"]
    with log.open("w") as stderr, subprocess.Popen([binary, "serve", *options], stderr=stderr) as process:
        try:
            deadline = time.monotonic() + PATIENCE_S
            while not (found := [line for line in log.read_text().split("\n")[:-1] if '"listening"' in line]):
                if process.poll() is not None or time.monotonic() > deadline:
                    raise RuntimeError(f"the service did not start: {log.read_text()}")
                time.sleep(0.05)
            yield Service(json.loads(found[0])["url"])
        finally:
            process.terminate()
