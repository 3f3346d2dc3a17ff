"""Small files that unpack to gigabytes, and large ones, must be refused within a memory cap."""

import struct
import subprocess
import sys
import time
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path

import netCDF4
import openpyxl
from client import Service

CAP_MB = 400
MEGABYTE = bytes(1 << 20)
# A child starts with its parent's peak, so a small parent does the measuring.
PEAK_MEMORY = """import resource, subprocess, sys
subprocess.run(sys.argv[1:], stdout=subprocess.DEVNULL)
print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"""


def write_files(folder: Path) -> None:
    for name, declared in (("honest.mat", 1 << 30), ("lying.mat", 100 << 20)):
        stream = zlib.compressobj(1)
        pieces = [struct.pack("<II", 14, declared), *[MEGABYTE] * 1024]
        packed = b"".join(map(stream.compress, pieces)) + stream.flush()
        header = b"MATLAB 5.0 MAT-file".ljust(124) + b"\0\1IM"
        (folder / name).write_bytes(header + struct.pack("<II", 15, len(packed)) + packed)

    openpyxl.Workbook().save(folder / "strings.xlsx")
    for name, member in (("zeros.npz", "h.npy"), ("strings.xlsx", "xl/sharedStrings.xml")):
        with (
            zipfile.ZipFile(folder / name, "a", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
            archive.open(member, "w") as content,
        ):
            content.writelines([MEGABYTE] * 1024)

    with netCDF4.Dataset(folder / "unwritten.sofa", "w") as sofa:
        sofa.createDimension("N", 4096)
        sofa.createVariable("Data.IR", "f8", ("N", "N", "N"), zlib=True)

    for name, piece in (("long.csv", b"0\n"), ("wide.csv", b"0,"), ("large.wav", b"\0" * 7)):
        with (folder / name).open("wb") as file:
            file.writelines([piece * (1 << 20)] * 20)


def check(binary: Path, service: Service, folder: Path) -> Iterator[tuple[bool, str]]:
    folder.mkdir()
    write_files(folder)
    for file in sorted(folder.iterdir()):
        started = time.monotonic()
        problem = service.upload(f"inner_mic=@{file}")
        seconds = time.monotonic() - started
        command = [sys.executable, "-c", PEAK_MEMORY, str(binary), "inspect", str(file)]
        megabytes = int(subprocess.run(command, capture_output=True, check=True).stdout) / 1000
        refused = (
            problem.get("code") in ("file_too_large", "damaged_file") and "stopped" not in problem["detail"]
        )
        figures = f"{problem.get('code')} after {seconds:.2f} s, {megabytes:.0f} MB"
        yield refused and megabytes < CAP_MB, f"{file.name} of {file.stat().st_size / 1e6:.1f} MB: {figures}"
