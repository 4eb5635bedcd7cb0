"""Recover the squared chord distances between the world's time-zone cities from a fifth of them.

For points on a sphere of radius R, |x - y|^2 = 2 R^2 - 2 x.y, so the matrix has rank 4. Its
diagonal holds true zeros, which count as observations.

zone1970.tab is an unchanged copy from the IANA time zone database, release 2026f
(https://www.iana.org/time-zones), by Paul Eggert and others. It is in the public domain.
"""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray

import mcverify

EARTH_RADIUS_KM = 6371.0


def radians(text: str, degree_digits: int) -> float:
    """An ISO 6709 angle: a sign, degrees, minutes and perhaps seconds."""
    degrees, rest = text[1 : 1 + degree_digits], text[1 + degree_digits :]
    size = int(degrees) + int(rest[:2]) / 60 + int(rest[2:] or 0) / 3600
    return float(np.radians(-size if text[0] == "-" else size))


def squared_chords() -> tuple[list[str], NDArray[np.float64]]:
    """The zones' names, and the squared distances through the Earth between their cities."""
    names, points = [], []
    for line in Path(__file__).with_name("zone1970.tab").read_text("utf-8").splitlines():
        if not line.startswith("#"):
            _, place, name = line.split("\t")[:3]
            half = len(place) // 2
            north, east = radians(place[:half], 2), radians(place[half:], 3)
            names.append(name)
            points.append(
                [np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)]
            )
    xyz = EARTH_RADIUS_KM * np.array(points)
    return names, ((xyz[:, None] - xyz) ** 2).sum(axis=2)


def a_fifth(matrix: NDArray[np.float64], seed: int = 0) -> NDArray[np.float64]:
    """`matrix` with NaN in all but a random fifth of its cells."""
    order = np.random.default_rng(seed).permutation(matrix.size).reshape(matrix.shape)
    return np.where(order < matrix.size // 5, matrix, np.nan)


if __name__ == "__main__":
    names, truth = squared_chords()
    result = mcverify.complete(a_fifth(truth), rank=4)
    error = np.linalg.norm(result.to_dense() - truth) / np.linalg.norm(truth)
    print(f"{len(names)} cities, {result.samples} of {truth.size} entries. {result.status}")
    print(f"Relative error on all entries: {error:.1e}")
    chord = np.sqrt(result.predict(names.index("Europe/Paris"), names.index("Asia/Tokyo")))
    print(f"Paris to Tokyo through the Earth: {chord:.0f} km")
