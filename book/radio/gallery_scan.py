"""Make the case study's synthetic scan: python book/radio/gallery_scan.py"""

from pathlib import Path

import numpy as np

import pmmlib as pmm

DESIGN = pmm.Arch(width=3.6, height=2.8)


def scan() -> np.ndarray:
    """Points x + jy in metres from the middle of the floor: a noisy wall, a duct and a cable."""
    random = np.random.default_rng(7)
    wall = DESIGN.wall_points(900)
    lining = wall.point + wall.normal * random.normal(0, 0.006, 900) + 0.5j * DESIGN.height
    duct = 0.9 + 2j + 0.15 * np.exp(2j * np.pi * random.random(30))
    cable = -1.62 + 0.7j + 0.03 * np.exp(2j * np.pi * random.random(15))
    return np.concatenate([lining, duct, cable])


if __name__ == "__main__":
    millimetres = 1e3 * scan()
    rows = [f"{round(point.real)},{round(point.imag)}" for point in millimetres]
    lines = ["# A synthetic scan of a gallery, made by gallery_scan.py", "x (mm),y (mm)", *rows]
    Path(__file__).with_suffix(".csv").write_text("\n".join(lines) + "\n", encoding="utf-8")
