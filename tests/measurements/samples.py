"""Holds `quietzone inspect` against what independent readers found in the public samples."""

import cmath
import json
import subprocess
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from client import Json

Comparison = tuple[str, Any, Any]


def number(value: Any) -> complex:
    return complex(value["re"], value["im"]) if isinstance(value, dict) else complex(value)


def agrees(found: Any, expected: Any) -> bool:
    if isinstance(expected, list):
        return len(found) == len(expected) and all(map(agrees, found, expected))
    if isinstance(expected, str) or expected is None or found is None:
        return bool(found == expected)
    return cmath.isclose(number(found), number(expected), rel_tol=1e-12)


def of_samples(signal: Json, expected: Json) -> Iterator[Comparison]:
    yield "length", [signal["length"]], expected["shape"]
    yield "peak index", [signal["peak_index"]], expected["peak_index"]
    yield "peak value", signal["peak_value"], expected["peak_value"]
    yield "first values", signal["first_values"], expected["first3"]


def of_curve(signal: Json, expected: Json) -> Iterator[Comparison]:
    row = [signal[name] for name in ("peak_frequency_hz", "peak_value", "peak_phase_deg")]
    yield "length", signal["length"], expected["shape"][0]
    yield "peak index", signal["peak_index"], expected["peak_index"]
    yield "peak row", [value for value in row if value is not None], expected["peak_row"]
    yield "first levels", signal["first_values"], [first[1] for first in expected["first3"]]
    yield "band", signal["measured_band_hz"], [expected["first3"][0][0], expected["last"][0]]


def of_variables(listing: Json, variables: Json) -> Iterator[Comparison]:
    listed = {variable["name"]: variable for variable in listing["variables"]}
    yield "variables", sorted(listed), sorted(variables)
    for name, expected in variables.items():
        for field in ("text",) if "text" in expected else ("shape", "peak_index", "peak_value"):
            yield f"{name} {field}", listed[name][field], expected[field]
        own = [signal for signal in listing["signals"] if signal["address"].get("variable", "") == name]
        if len(own) == 1:
            yield f"{name} first values", own[0]["first_values"], expected["first3"][: own[0]["length"]]
        if own:
            peak = max((signal["peak_value"] for signal in own), key=lambda value: abs(number(value)))
            yield f"{name} peak of its signals", abs(number(peak)), abs(number(expected["peak_value"]))


def comparisons(listing: Json, expected: Json) -> Iterator[Comparison]:
    signals = listing["signals"]
    for signal in signals:
        yield "rate", signal["sample_rate_hz"], expected["sample_rate_hz"]
    if expected["kind"] != "not_a_measurement":
        kind = "time_signal" if expected["kind"] == "audio" else expected["kind"]
        yield f"holds a {kind}", kind in [signal["kind"] for signal in signals], True
    if "variables" in expected:
        yield from of_variables(listing, expected["variables"])
    elif "peak_row" in expected:
        yield from of_curve(signals[0], expected)
    else:
        for signal, channel in zip(signals, expected.get("channels", [expected]), strict=True):
            yield from of_samples(signal, channel)
        yield "time zero", signals[0]["time_zero_samples"], expected.get("t0_sample")


def check(binary: Path, shared: Path) -> Iterator[tuple[bool, str]]:
    folder = shared / "data/formats"
    for expected in json.loads((folder / "expected.json").read_text())["files"]:
        command = [str(binary), "inspect", "--json", str(folder / expected["file"])]
        listing = json.loads(subprocess.run(command, stdout=subprocess.PIPE, check=True).stdout)
        compared = list(comparisons(listing, expected))
        wrong = [
            f"{what} is {found}, not {value}" for what, found, value in compared if not agrees(found, value)
        ]
        yield not wrong, f"{expected['file']}: {'; '.join(wrong) or f'{len(compared)} values agree'}"
