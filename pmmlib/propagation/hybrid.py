"""The hybrid ray–mode method: the local mean in a straight guide, by modes for shallow waves and rays for steep ones.

The modes' part is the sum of `mode_sums`, and the rays' part is geometrical optics. A path of length L in the section
reaches the distance z at tan θ = L/z, after r = √(L² + z²). Its field is that of free space,

    j·exp(−j·k·r)/(2·k·r),

times what the walls and the antennas have made of it. `split` gives each wave its share, so that none counts twice.

The error estimate is empirical. Its constants come from trials against exact circles, image rays and sums of modes.

Source: Felsen, Akleman and Sevgi (2004). Chapter: book/radio/modes_and_rays.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._util.warnings import warn
from ..geometry import Ellipse
from ..geometry.planar import nearest_on_chain
from ..geometry.section import boundary_of, is_convex
from ..modes import Modes
from ..waveguide import flat_impedances
from .antenna import Antenna, are_crossed, axis_of, beam_amplitude, directivity_dbi, place_of
from .billiard import rows_in
from .fan import Optics, reflection_matrices
from .link import DB_PER_NEPER, NARROW, WINDOW, Arrivals, Link, Waves, across_window, between_planes, mean_powers
from .mode_sums import Store, fan_of, kz_error, ritz_vectors_suffice
from .paths import Paths, find_paths, image_paths
from .split import Split, hangs_on_diffraction, is_a_box, is_a_mirror, modes_up_to, smooth_step

_NEGLIGIBLE = 1e-7  # of the strongest ray's power: weaker rays are left out
_LAST_OCTAVE = 1e-3  # of the power so far: an octave of lengths that adds less ends the extrapolation
_NEGLIGIBLE_OCTAVE = 1e-4  # and if the last traced octave holds less, it does not start
_MOST_OCTAVES = 40
# Errors, as parts of the power concerned.
_RAY_ERROR, _FOCUS_ERROR, _TANGLED_ERROR, _EXTRAPOLATION_ERROR = 0.13, 0.2, 0.3, 0.4
_MODE_ERROR = 0.06  # from their Ritz vectors
_TREND_ERROR = 0.5  # of the change, across the window, in the strengths of modes that decay at different rates
_WEAK_ERROR = 0.25  # for each antenna within a wavelength of the wall, and for crossed ones: their waves cancel
_DIFFRACTED = 1.2  # between crossed antennas, over the power of the rays: the most seen in a horseshoe
_CROSSED_IN_A_BOX = 2.0  # by which rays and modes differ there. Rays lack the corners, and modes the true material

Share = Callable[[np.ndarray], np.ndarray]  # the rays' share of the power, as a function of k·sin θ

# Rays are steeper than the modes in the taper, and die sooner. Between these parts of the power that the taper
# takes from the modes, the rays are faded out, before their errors can outweigh them.
_RAYS_GONE, _RAYS_NEEDED = 1e-4, 1e-3
_FEWER_MODES = 0.75  # the second split's k_rho over the first's: about half as many modes
_NEIGHBOURS = 0.85, 1.0, 1.15  # times the distance. A change can pass through 0 by chance, so these have a say
LARGE_ERROR_DB = 3.0
NEAR_FIELD = 0.5  # times √area. Nearer, the window holds the antennas' near fields, which neither rays nor modes have
_SURFACE_NEPERS = 3.0  # a surface wave that has fallen further than this is lost among the rays
_MOSTLY_RAYS = 0.5  # of the power; with less, even rays that are wholly wrong change the mean by about 3 dB
_FEW_RAYS = 0.1  # of the power; so few cannot raise the mean by half a decibel
_GROSS_EXCESS_DB = 6.0  # of rays over modes. The true error was about half of the excess in trials
_MANY_MODES = 10_000  # that travel; among so many, the few next to cutoff are lost
_MATTERS = 1e-6  # a mode with a smaller part of the power needs no warning


class RaySum:
    """The rays along `paths` between two antennas. `slowness` is that of the filling, in s/m.

    A ray's kz and strength change along the window. So its mean is made of those over narrow windows, in which they
    hardly do. There is one on each sampling plane, and it serves all the distances nearby.
    """

    def __init__(self, optics: Optics, paths: Paths, tx: Antenna, rx: Antenna, slowness: float) -> None:
        self._optics, self._antennas, self._slowness = optics, (tx, rx), slowness
        self._paths = paths = rows_in(paths, np.argsort(paths.length))
        self._log_size = np.log(abs(paths.field) + 1e-15)
        self._longest = slice(np.searchsorted(paths.length, optics.reach / 2), None)  # the last octave of lengths
        self._log_kept = np.log(paths.kept[self._longest] + 1e-30)
        self._kept: dict[float, tuple[np.ndarray, np.ndarray]] = {}

    def waves(self, distance: float, share: Share, lift: float) -> list[Waves]:
        """The rays at `distance`, with their fields raised by `lift` nepers for each metre of it."""
        k, paths, r = self._optics.k, self._paths, np.hypot(self._paths.length, distance)
        planes, weights = across_window(distance)
        means = np.tensordot(weights, [self._narrow(plane)[1] for plane in planes], axes=1)
        part, loss, delay = share(k.real * paths.length / r), np.exp(lift * distance + k.imag * r), r * self._slowness
        power, alone, diffuse = means * (part * loss**2)
        error = math.hypot(_RAY_ERROR * power.sum(), _FOCUS_ERROR * alone @ paths.focused)
        diffuse_error = math.hypot(_TANGLED_ERROR * diffuse.sum(), math.sqrt(diffuse**2 @ paths.sampled))
        known = Waves(power, delay, self._narrow(distance)[0] * part * loss, k.real * distance / r, error)
        traced = [known, Waves(diffuse, delay, error=diffuse_error)]
        # Close to the source the walls have absorbed the longest paths, and there is nothing to extrapolate.
        if means[1:, self._longest].sum() < _NEGLIGIBLE_OCTAVE * means[1:].sum() and self._optics.reach > distance:
            return traced
        return traced + self._extrapolated(distance, share, lift, power.sum() + diffuse.sum())

    def _narrow(self, distance: float) -> tuple[np.ndarray, np.ndarray]:
        """The part of each path's field whose phase is known, and its powers, without the loss in the filling.

        Those are three rows: its part of the known fields' narrow mean, the power of that field alone, and the rest.
        """
        if distance not in self._kept:
            k, paths, (tx, rx) = self._optics.k, self._paths, self._antennas
            tangent, r = paths.length / distance, np.hypot(paths.length, distance)
            field, log_size, factor = self._optics.interpolate(tangent, paths.field, self._log_size, paths.interference)
            # The last mode above cutoff is about this far from it. Without it, perfect walls would give infinite power.
            cutoff = 1 + (1 + tangent**2) * 2 * math.pi / (abs(k) * self._optics.size) ** 2
            beams = beam_amplitude(tx, np.arctan(tangent)) * beam_amplitude(rx, np.arctan(tangent))
            size = beams * np.exp(log_size) / (2 * abs(k) * r * np.sqrt(cutoff))
            known = 1j * np.exp(1j * (np.angle(field) - k.real * r)) * (size * np.sqrt(1 - paths.tangled))
            together, alone = np.zeros(len(r)), size**2 * (1 - paths.tangled)
            strong = alone > _NEGLIGIBLE * alone.max(initial=0)
            together[strong] = mean_powers(known[strong], k.real * distance / r[strong], NARROW * distance)
            self._kept[distance] = known, np.array([together, alone, size**2 * paths.tangled * factor])
        return self._kept[distance]

    def _extrapolated(self, distance: float, share: Share, lift: float, traced_power: float) -> list[Waves]:
        """The paths that are longer than any that were traced, an octave of lengths at a time.

        Paths m times as long, at m times the distance, have the same angles. They are m² times as many, each has
        spread to 1/m² of the power, and the walls have taken their toll m times over.
        """
        k, length = self._optics.k, self._paths.length[self._longest]
        octaves, total = [], traced_power
        for octave in range(1, _MOST_OCTAVES if len(length) else 0):
            times = 2.0**octave
            r = np.hypot(times * length, distance)
            if not (part := share(k.real * times * length / r)).any():
                continue
            power, log_kept = self._longest_powers(distance / times)
            power = power * part * np.exp((times - 1) * log_kept + 2 * (lift * distance + k.imag * r))
            octaves.append(Waves(power, r * self._slowness, error=_EXTRAPOLATION_ERROR * power.sum()))
            total += power.sum()
            if power.sum() <= _LAST_OCTAVE * total and part.min() > 0.5:
                break
        return octaves

    def _longest_powers(self, distance: float) -> tuple[np.ndarray, np.ndarray]:
        """The power of each path in the last octave that was traced, and the log of what the walls left of it."""
        length = self._paths.length[self._longest]
        together, alone, diffuse = self._narrow(distance)[1][:, self._longest]
        # Interference, as at an antenna next to the wall, changes the longer paths by the same factor.
        power = max(together.sum(), 0) / (alone.sum() + 1e-300) * alone + diffuse
        (log_kept,) = self._optics.interpolate(length / distance, self._log_kept)
        # A chaotic path that has been lucky so far will not stay so: it goes on at the rate of all such paths.
        chaotic = self._paths.sampled[self._longest]
        usual = length**2 * ((power * chaotic) @ log_kept) / ((power * chaotic) @ length**2 + 1e-300)
        return power, log_kept + chaotic * (usual - log_kept)


@dataclass(eq=False)
class HybridLink(Link):
    """The link from `tx`, where its rays start, to `rx`. It may use up to `most` modes."""

    store: Store
    split: Split
    most: int
    tx: Antenna
    rx: Antenna

    def __post_init__(self) -> None:
        self._kept: dict[tuple[float, bool], Arrivals] = {}
        self._section, self._used_modes = self.store.guide.section, False

    def arrivals(self, distance: float, timed: bool = False) -> Arrivals:
        if (distance, timed) not in self._kept:
            self._kept[distance, timed] = self._arrivals(distance, timed)
        return self._kept[distance, timed]

    def error_db(self, distance: np.ndarray) -> np.ndarray:
        """The errors of the waves and of the model, and the changes when the ends are swapped or modes are fewer."""
        errors = [self.wave_error_db(distance), between_planes(self._model_error_db, distance, smooth=False)]
        errors.append(between_planes(self._excess_db, distance, smooth=False))
        near = np.multiply.outer(_NEIGHBOURS, distance)
        for other in (replace(self, tx=self.rx, rx=self.tx), replace(self, split=self.split.lowered(_FEWER_MODES))):
            errors.append(abs(other.mean_db(near) - self.mean_db(near)).max(axis=0))
        return np.linalg.norm(errors, axis=0)

    def warn(self, distance: np.ndarray) -> None:
        store, nearest = self.store, float(distance.min())
        warn_of_antennas(store, [self.tx, self.rx])
        if nearest < (limit := NEAR_FIELD * math.sqrt(self._section.area)):
            warn(f"the local mean holds only from about {limit:.2g} m on, and not as near as {nearest:.4g} m")
        # The full estimate triples the time. It is worth that where all depends on the few rays that pass a corner.
        in_sight = is_convex(self._section) or store.optics.wall.sees(place_of(self.tx), place_of(self.rx))
        error = self.wave_error_db(distance) if in_sight else self.error_db(distance)
        if error.max() > LARGE_ERROR_DB:
            warn(f"the local mean at {distance.flat[error.argmax()]:.4g} m may be off by {error.max():.0f} dB or more")
        if (outlived := between_planes(self._excess_db, distance, smooth=False) > _GROSS_EXCESS_DB).any():
            warn(
                f"the local mean may be {LARGE_ERROR_DB:.0f} dB or more too high from {distance[outlived].min():.4g} m "
                "on: rays that skim the walls outlive the modes; path_gain uses no rays"
            )
        if (clinging := self._surface_waves_matter(distance)).any():
            warn(
                f"the local mean may be too low up to {distance[clinging].max():.4g} m: both antennas are close to a "
                "wall that guides surface waves, which rays leave out; path_gain includes them"
            )
        cause = self._why_rays_fail()
        if cause and (by_rays := between_planes(self._share_of_rays, distance, smooth=False) > _MOSTLY_RAYS).any():
            farthest = distance[by_rays].max()
            warn(f"the local mean may be off by {LARGE_ERROR_DB:.0f} dB or more, up to {farthest:.4g} m: {cause}")
        if self._used_modes:
            power = np.exp(2 * (self._kz.imag - self._kz.imag.max()) * nearest) * self._taper
            store.pass_on_warnings(self._modes[power > _MATTERS])

    @cached_property
    def _modes(self) -> Modes:
        """Those that take part in the split. They are solved when a distance first needs them."""
        self._used_modes = True
        return self.store.up_to(self.split.stop, self.most)

    @cached_property
    def _kz(self) -> np.ndarray:
        return self._modes.kz

    @cached_property
    def _taper(self) -> np.ndarray:
        return self.split.taper_of_modes(self._modes.k_rho)

    @cached_property
    def _loss_error(self) -> np.ndarray:
        """The error of each mode's attenuation in Np/m."""
        return np.minimum(kz_error(self._modes), -self._kz.imag)

    def _onset(self, distance: float) -> float:
        """That of the split, but later in a box, whose images need no modes for as long as they hold."""
        return self.split.onset(distance * float(smooth_step(distance / self._images_hold_to, 0.5, 1)))

    @cached_property
    def _images_hold_to(self) -> float:
        """Where a ray of the modes' band gets longer than the images reach, or else where the images cancel.

        They cancel as the lowest mode decays. That meets the nearer walls, s apart, at θ = π/(k·s), and each bounce
        changes it by about |1 + Γ|. We go on until the changes add up to 1. Crossed antennas hear only what is left.
        """
        store, split = self.store, self.split
        if not is_a_box(self._section) or are_crossed(self.tx, self.rx):
            return 1e-100
        side = abs(np.diff([corner.point for corner in self._section.corners])).min()
        theta = min(math.pi / (split.k * side), 1)
        matrices = reflection_matrices(store.guide, store.frequency, np.array(theta), np.array(0.0))
        return min(store.optics.reach * split.k / split.stop, side / theta / abs(np.array(matrices) - np.eye(2)).max())

    def _arrivals(self, distance: float, timed: bool) -> Arrivals:
        onset = self._onset(distance)
        # The least attenuation is taken out of all the fields, which would underflow far away.
        lift = -self._kz.imag.max() if onset else -self.store.k.imag
        waves, trust = [], 1.0
        if onset:
            decay = np.exp((lift - 1j * self._kz) * distance)
            waves.append(self._mode_waves(distance, self._couplings * decay, onset * self._taper, timed))
            trust = self._need_of_rays(decay, onset * self._taper)
        if trust and self.split.has_rays:
            waves += self._rays.waves(distance, lambda k_rho: trust * (1 - onset * self.split.taper(k_rho)), lift)
        return Arrivals(distance, self.tx.gain_dbi + self.rx.gain_dbi - DB_PER_NEPER * lift * distance, waves)

    @cached_property
    def _couplings(self) -> np.ndarray:
        """Each mode's part of the field at no distance."""
        approximate = ritz_vectors_suffice(self.store, self.tx, self.rx)
        sent, taken = (self.store.taken(self._modes, end, approximate) for end in (self.tx, self.rx))
        return self.store.to_gain * sent * taken

    @cached_property
    def _rays(self) -> RaySum:
        optics, tx, rx = self.store.optics, self.tx, self.rx
        if is_a_box(self._section):
            paths = image_paths(optics, tx, rx)
        else:
            paths = find_paths(fan_of(optics, place_of(tx), axis_of(tx)), rx)
        return RaySum(optics, paths, tx, rx, self.store.slowness_of_filling)

    def _mode_waves(self, distance: float, amplitude: np.ndarray, share: np.ndarray, timed: bool) -> Waves:
        power = share * mean_powers(amplitude, self._kz.real, distance)
        delay = distance * self.store.slowness(len(power)) if timed else np.full(len(power), np.nan)
        error = math.hypot(_MODE_ERROR * power.sum(), 2 * distance * abs(power) @ self._loss_error)
        return Waves(power, delay, amplitude * share, self._kz.real, error)

    def _need_of_rays(self, decay: np.ndarray, share: np.ndarray) -> float:
        """From 1 while steep waves still matter, to 0 once even the modes in the taper have died."""
        left_to_rays = _RAYS_GONE
        for power in (abs(decay) ** 2, abs(self._couplings * decay) ** 2):
            left_to_rays = max(left_to_rays, power @ (1 - share) / (power.sum() + 1e-300))
        return float(smooth_step(math.log(left_to_rays), math.log(_RAYS_GONE), math.log(_RAYS_NEEDED)))

    def _share_of_rays(self, distance: float) -> float:
        """The part of the mean power that rays carry."""
        arrivals = self.arrivals(distance)
        in_modes = arrivals.waves[0].power.sum() if self._onset(distance) else 0.0
        return float(np.clip(1 - in_modes / (arrivals.power.sum() + 1e-300), 0, 1))

    def _excess_db(self, distance: float) -> float:
        """By how much the mean would fall if all the rays were scaled to agree with the modes in the taper.

        In a box, a ray can skim two walls for ever while it bounces between the others. Fresnel's coefficients fail
        for it if the walls conduct well, and it outlives the modes that it stands for. Curved walls turn such rays.
        Between crossed antennas the comparison says nothing, as rays and modes differ there on any wall.
        """
        if self._onset(distance) < 1 or not is_a_box(self._section) or are_crossed(self.tx, self.rx):
            return 0.0
        if (by_rays := self._share_of_rays(distance)) < _FEW_RAYS:
            return 0.0

        def overlap(k_rho: np.ndarray) -> np.ndarray:
            return self.split.taper(k_rho) * (1 - self.split.taper(k_rho))

        lift = -self._kz.imag.max()
        amplitude = self._couplings * np.exp((lift - 1j * self._kz) * distance)
        modes = mean_powers(amplitude * np.sqrt(overlap(abs(self._modes.k_rho))), self._kz.real, distance).sum()
        rays = sum(waves.power.sum() for waves in self._rays.waves(distance, overlap, lift))
        return -10 * math.log10(1 - by_rays * (1 - modes / rays) + 1e-30) if rays > max(modes, 0) else 0.0

    @cached_property
    def _depths(self) -> np.ndarray:
        """How far each antenna is from the wall, in metres."""
        wall = boundary_of(self._section).polyline
        return nearest_on_chain(wall, np.array([place_of(self.tx), place_of(self.rx)]))

    def _model_error_db(self, distance: float) -> float:
        """The error from a weak coupling, from the waves that corners diffract, and from the trend of the modes."""
        guide, crossed, by_rays = self.store.guide, are_crossed(self.tx, self.rx), self._share_of_rays(distance)
        errors = [_WEAK_ERROR * (crossed + int(np.sum(self._depths * self.split.k < 2 * math.pi)))]
        if hangs_on_diffraction(guide.section, self.tx, self.rx):
            errors.append(_DIFFRACTED * by_rays)
        elif crossed and guide.section.corners and not is_a_mirror(guide, self.store.frequency):
            errors.append(_CROSSED_IN_A_BOX)
        if self._onset(distance):  # the mean takes out each mode's own decay, and a measurement only a common one
            power = abs(self.arrivals(distance).waves[0].amplitude) ** 2 + 1e-300
            spread = math.sqrt(np.cov(2 * distance * self._kz.imag, aweights=power, bias=True))
            errors.append(_TREND_ERROR * WINDOW * spread * (1 - by_rays))
        return 10 * math.log10(1 + math.hypot(*errors))

    def _why_rays_fail(self) -> str:
        """What makes rays a poor guide on this link, if anything does."""
        store, split = self.store, self.split
        section, ends = self._section, np.array([place_of(self.tx), place_of(self.rx)])
        if not split.has_rays:
            return ""
        if hangs_on_diffraction(section, self.tx, self.rx):
            return "crossed antennas hear the waves that the corners diffract, which rays leave out"
        if modes_up_to(split.k, section) < _MANY_MODES and is_a_mirror(store.guide, store.frequency):
            return "between walls of metal a few modes next to cutoff can hold much of the power, and rays miss them"
        if isinstance(section, Ellipse) and section.a != section.b:
            focus = complex(section.a**2 - section.b**2) ** 0.5
            if np.minimum(abs(ends - focus), abs(ends + focus)).max() < 2 * math.pi / split.k:
                return "the antennas are within a wavelength of the foci of an ellipse, where all the rays gather"
        return ""

    def _surface_waves_matter(self, distance: np.ndarray) -> np.ndarray:
        """Where waves that cling to an inductive wall, and are not among the modes in use, may reach the receiver.

        With the normalised impedance Z_z = R + jX, such a wave has k_rho ≈ k·Z_z. It falls off as exp(−k·X·depth) from
        the wall, and as exp(−k·R·X·z) along it.
        """
        store, split, matter = self.store, self.split, np.zeros(distance.shape, bool)
        for z_z, _ in flat_impedances(store.guide, store.frequency):
            if z_z.imag > z_z.real and split.k * abs(z_z) > split.start and split.has_rays:
                matter |= split.k * z_z.imag * (self._depths.sum() + z_z.real * distance) < _SURFACE_NEPERS
        return matter


def warn_of_antennas(store: Store, antennas: Sequence[Antenna]) -> None:
    """Warn of a beam that no antenna in the section could form, and of a gain that the beam cannot give."""
    wavelength = 2 * math.pi / abs(store.k)
    for antenna in antennas:
        aperture = wavelength / math.radians(antenna.beamwidth or math.inf)
        if aperture > math.sqrt(store.guide.section.area):
            warn(
                f"a beamwidth of {antenna.beamwidth:g}° needs an antenna about {aperture:.2g} m across at "
                f"{store.frequency:g} Hz, which does not fit in the section"
            )
        if (excess := antenna.gain_dbi - directivity_dbi(antenna)) > LARGE_ERROR_DB / 2:  # a link has two antennas
            beam = f"a beam of {antenna.beamwidth:g}°" if antenna.beamwidth else "no beam"
            matching = math.degrees(4 * math.sqrt(math.log(2)) * 10 ** (-antenna.gain_dbi / 20))
            warn(
                f"a gain of {antenna.gain_dbi:g} dBi with {beam} overstates the answer in a tunnel, where waves "
                f"arrive from many directions: the antenna would send {excess:.0f} dB more power than it is fed. "
                f"Give it its beamwidth, which is about {matching:.2g}° for that gain"
            )
