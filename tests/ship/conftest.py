"""A running service, and the shipped synthetic ear in the forms that the tests need."""

import copy
import json
import os
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
import requests
from scipy.io import wavfile

ROOT = Path(__file__).resolve().parents[2]
BINARY = Path(os.environ.get("QUIETZONE_BIN", ROOT / "target/debug/quietzone")).resolve()
ENVIRONMENT = {name: value for name, value in os.environ.items() if not name.startswith("QUIETZONE_")}
PATIENCE_S = 180
# Markup, a formula, the end of a C comment, a trigraph, a path and a letter outside ASCII.
AWKWARD = '=1+1 <img src=x onerror="alert(1)"> */ ??/ ../Zoë'


class Service:
    def __init__(self, folder, with_key=False):
        database = f"sqlite://{folder}/test.db"
        self.key, self.session = None, requests.Session()
        self.session.trust_env = False
        if with_key:
            command = [BINARY, "keys", "create", "--tenant", "lab", "--database", database]
            self.key = subprocess.check_output(command, env=ENVIRONMENT, text=True).strip()
            self.session.headers["Authorization"] = f"Bearer {self.key}"
        log = folder / "service.log"
        command = [BINARY, "serve", "--listen", "127.0.0.1:0", "--workers", "1", "--database", database]
        with log.open("w") as stderr:
            self.process = subprocess.Popen(command, env=ENVIRONMENT, stderr=stderr)
        deadline = time.monotonic() + PATIENCE_S
        while not (lines := [line for line in log.read_text().split("\n")[:-1] if '"listening"' in line]):
            assert self.process.poll() is None and time.monotonic() < deadline, log.read_text()
            time.sleep(0.05)
        self.url = json.loads(lines[0])["url"]

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for job in self.get("/v1/jobs").json()["items"]:
            self.session.post(f"{self.url}/v1/jobs/{job['id']}/cancel")
        self.process.terminate()
        self.process.wait(PATIENCE_S)

    def send(self, method, path, **options):
        response = self.session.request(method, self.url + path, timeout=PATIENCE_S, **options)
        assert response.ok, response.text
        return response

    def get(self, path):
        return self.send("GET", path, headers={"Prefer": "wait=60"} if "/jobs/" in path else {})

    def submit(self, job):
        return self.send("POST", "/v1/jobs", json=job).json()["id"]

    def run(self, job):
        """The job's id and its result."""
        job_id = self.submit(job)
        while not self.get(f"/v1/jobs/{job_id}").json()["finished_at"]:
            pass
        return job_id, self.get(f"/v1/jobs/{job_id}/result").json()

    def export(self, job_id, format_name):
        return self.get(f"/v1/jobs/{job_id}/export?format={format_name}")


def synthetic_ear(subject="synthetic", gains=(1.0,)):
    """One fit for each gain of the loudspeaker paths."""
    ear = json.loads((ROOT / "examples/paper/synthetic-ear.json").read_text())
    fits = [copy.deepcopy(ear["fits"][0]) for _ in gains]
    for fit, gain in zip(fits, gains):
        fit["name"] = f"gain {gain}"
        for paths in fit["loudspeakers"]:
            paths.update({side: [gain * tap for tap in taps] for side, taps in paths.items()})
    return {**ear, "subject": subject, "fits": fits}


@pytest.fixture(scope="session")
def service(tmp_path_factory):
    with Service(tmp_path_factory.mktemp("service")) as running:
        yield running


@pytest.fixture(scope="session")
def keyed_service(tmp_path_factory):
    with Service(tmp_path_factory.mktemp("keyed"), with_key=True) as running:
        yield running


@pytest.fixture
def wav_files(tmp_path):
    """The ear drum's file and the inner microphone's, each with one channel for each loudspeaker."""
    ear, files = synthetic_ear(), [tmp_path / "ear_drum.wav", tmp_path / "inner_mic.wav"]
    for file in files:
        channels = [paths[file.stem] for paths in ear["fits"][0]["loudspeakers"]]
        wavfile.write(file, int(ear["sample_rate_hz"]), np.float32(channels).T)
    return files
