"""One ear, sent in every form, must give one design."""

import json
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import hdf5storage
import netCDF4
import numpy as np
import openpyxl
from client import Service
from numpy.typing import NDArray
from scipy import io, signal
from scipy.io import wavfile

Array = NDArray[np.float64]
Writer = Callable[[Path, Array], object]
EAR = json.loads((Path(__file__).parents[2] / "examples/paper/synthetic-ear.json").read_text())
RATE = int(EAR["sample_rate_hz"])
MICROPHONES = ("ear_drum", "inner_mic")
# A column for each loudspeaker.
PATHS = {name: np.array([s[name] for s in EAR["fits"][0]["loudspeakers"]]).T for name in MICROPHONES}
SWEEP = 0.1 * signal.chirp(np.arange(2 * RATE) / RATE, 5, 2, RATE / 2, "logarithmic", phi=-90)
NOISE = 0.05 * np.random.default_rng(1).standard_normal(3 * RATE)


def write_wav(file: Path, samples: Array, rate: int = RATE) -> None:
    wavfile.write(file, rate, samples.astype(np.float32))


def write_sofa(file: Path, paths: Array) -> None:
    with netCDF4.Dataset(file, "w") as sofa:
        for name, size in {"M": 1, "R": 1, "N": len(paths), "E": 2, "I": 1}.items():
            sofa.createDimension(name, size)
        sofa.createVariable("Data.IR", "f8", ("M", "R", "N", "E"), zlib=True)[:] = paths[None, None]
        sofa.createVariable("Data.SamplingRate", "f8", ("I",))[:] = RATE


def write_xlsx(file: Path, paths: Array) -> None:
    book = openpyxl.Workbook()
    for row in [
        ["Time (ms)", "Woofer", "Tweeter"],
        *np.c_[np.arange(len(paths)) * 1e3 / RATE, paths].tolist(),
    ]:
        book.worksheets[0].append(row)
    book.save(file)


def write_response(hz: Array, file: Path, paths: Array) -> None:
    gains = np.exp(-2j * np.pi * np.outer(hz, np.arange(len(paths))) / RATE) @ paths
    curves = [part for gain in gains.T for part in (20 * np.log10(abs(gain)), np.angle(gain, deg=True))]
    header = "Frequency (Hz),Woofer (dB),Woofer (deg),Tweeter (dB),Tweeter (deg)"
    np.savetxt(file, np.column_stack([hz, *curves]), "%.5f", ",", header=header, comments="")


def write_recording(played: Array, file: Path, paths: Array) -> None:
    heard = signal.fftconvolve(played[:, None], paths, axes=0)
    write_wav(file, heard + 1e-5 * np.random.default_rng(2).standard_normal(heard.shape))


def write_doubled(file: Path, paths: Array) -> None:
    """At twice the rate, after 512 samples of lead-in."""
    padded = np.pad(paths, ((256, len(paths)), (0, 0)))
    write_wav(file, signal.resample(padded, 2 * len(padded)) / 2, 2 * RATE)


def forms(folder: Path) -> Iterator[tuple[str, str, Writer, list[str]]]:
    """Each form's name, its files' extension, their writer, and the other fields of its upload."""
    rate = f"sample_rate_hz={RATE}"
    yield "WAV", "wav", write_wav, []
    yield (
        "MAT v7",
        "mat",
        lambda file, h: io.savemat(file, {"m": {"h": h.T, "fs": RATE}}, do_compression=True),
        [],
    )
    yield "MAT v7.3", "mat", lambda file, h: hdf5storage.savemat(str(file), {"h": h, "fs": float(RATE)}), []
    yield "npz", "npz", lambda file, h: np.savez_compressed(file, h=h, fs=RATE), []
    yield "CSV", "csv", lambda file, h: np.savetxt(file, h, delimiter=","), [rate]
    yield "xlsx", "xlsx", write_xlsx, []
    for name, hz in {
        "0 Hz to half the rate, every 5 Hz": np.arange(0, RATE / 2 + 1, 5.0),
        "10 Hz to half the rate, 96 an octave": np.geomspace(10, RATE / 2, 1067),
        "20 Hz to 20 kHz, 48 an octave": np.geomspace(20, 20000, 480),
    }.items():
        yield f"frequency response, {name}", "csv", partial(write_response, hz), [rate]
    for name, played in {"sweep": SWEEP, "noise": NOISE}.items():
        write_wav(folder / "played.wav", played)
        yield f"{name} recording", "wav", partial(write_recording, played), [f"played=@{folder}/played.wav"]
    yield "WAV at twice the rate", "wav", write_doubled, [rate, "resample=true", "time_zero_samples=512"]


def check_forms(service: Service, folder: Path) -> Iterator[tuple[bool, str]]:
    as_json = service.call(
        "/v1/calibrations", {**EAR, "fits": [{"loudspeakers": EAR["fits"][0]["loudspeakers"]}]}
    )
    expected = service.run(as_json)["fits"][0]["attenuation_db"]
    for index, (name, extension, write, fields) in enumerate(forms(folder)):
        for microphone in MICROPHONES:
            write(folder / f"{microphone}{index}.{extension}", PATHS[microphone])
        files = [f"{microphone}=@{folder}/{microphone}{index}.{extension}" for microphone in MICROPHONES]
        result = service.run(service.upload(*files, *fields))
        difference = result["fits"][0]["attenuation_db"] - expected
        stable = service.run(as_json, controller=result["controller"])["fits"][0]["stable"]
        figures = (
            f"{difference:+.3f} dB from {expected:.2f} dB, {'' if stable else 'un'}stable on the true ear"
        )
        yield abs(difference) <= 0.1 and stable, f"synthetic ear as {name}: {figures}"

    write_sofa(folder / "ear.sofa", PATHS["inner_mic"])
    read = service.responses(service.upload(f"inner_mic=@{folder}/ear.sofa", "variable=emitter[1]"))
    yield (
        read == [{"inner_mic": PATHS["inner_mic"][:, 1].tolist()}],
        "a SOFA file's emitter gives its samples",
    )


def check_public(service: Service, shared: Path) -> Iterator[tuple[bool, str]]:
    ita = f"inner_mic=@{shared}/data/pandar/PANDAR_TF_001_person_BoseQC20.ita"
    yield "SecondaryL" in service.upload(ita)["detail"], "PANDAR without a channel lists its channels"
    as_json = service.call(
        "/v1/calibrations", json.loads((shared / "calibrations/pandar-left.json").read_text())
    )
    as_file = service.upload(ita, "channel=SecondaryL")
    for case in ("nominal-pandar-paper", "nominal-pandar-residual"):
        design = json.loads((shared / f"cases/{case}.json").read_text())["design"]
        found, expected = (
            service.run(stored, design=design)["objective_db"] for stored in (as_file, as_json)
        )
        yield (
            abs(found - expected) <= 0.01,
            f"raw PANDAR file, {case}: {found:.4f} dB, as JSON {expected:.4f} dB",
        )

    samples = f"inner_mic=@{shared}/data/formats"
    text = service.upload(f"{samples}/rew/DERIVED_ir_text_cropped.txt")
    wav = service.upload(
        f"{samples}/wav/rew_ir_t0_at_256.wav", "time_zero_samples=256", "length_samples=16128"
    )
    from_text, from_wav = (service.responses(stored)[0]["inner_mic"] for stored in (text, wav))
    yield bool(np.allclose(from_text, from_wav, rtol=1e-6, atol=0)), "REW's text and WAV give one response"
    for file, cause in (("fr_tab_iem.txt", "no timing reference"), ("rta_noise_spectrum.txt", "no phase")):
        yield (
            cause in service.upload(f"{samples}/rew/{file}")["detail"],
            f"{file} is refused as a path: {cause}",
        )
    spectrum = f"noise_spectrum=@{shared}/data/formats/rew/rta_noise_spectrum.txt"
    stored = service.upload(ita, "channel=SecondaryL", spectrum)
    used = service.run(stored)["design"]["noise_spectrum_db"]
    yield len(used) > 100 and used == stored["noise_spectrum_db"], "a job uses the uploaded noise spectrum"
