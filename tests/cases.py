"""Guides and expected values from tests/data, and the means to compare spectra."""

import json
from pathlib import Path

import numpy as np
from scipy.optimize import linear_sum_assignment

import pmmlib as pmm


def load(name):
    return json.loads((Path(__file__).parent / "data" / f"{name}.json").read_text())


def rippled(radius, ripples):
    return pmm.Polar(lambda phi: radius * (1 + sum(a * np.cos(n * phi + phase) for n, a, phase in ripples)))


def wall_of(entry):
    return getattr(pmm, entry["model"])(pmm.Material(entry["eps_r"], entry["sigma"]))


def guide_of(case):
    arguments = dict(case["section"])
    shape = arguments.pop("shape")
    section = rippled(**arguments) if shape == "Polar" else getattr(pmm, shape)(**arguments)
    return pmm.Waveguide(section, wall_of(case["wall"]), floor=wall_of(case["floor"]) if "floor" in case else None)


def kz_of(case):
    return np.array(case["kz"]) @ [1, 1j]


def errors(k, kz, expected):
    """Relative errors in k_rho and in attenuation of each kz, matched one to one with `expected`."""
    kz, expected = np.asarray(kz), np.asarray(expected)
    _, partner = linear_sum_assignment(abs(kz[:, None] ** 2 - expected**2))
    expected = expected[partner]
    k_rho = abs((kz - expected) * (kz + expected) / ((k - expected) * (k + expected))) / 2
    return k_rho, abs(kz.imag - expected.imag) / np.maximum(abs(expected.imag), 1e-300)
