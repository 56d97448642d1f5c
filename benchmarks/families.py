"""Seeded families of models whose answers are known exactly.

Each family draws a model from a generator, with its own dimension, axes, units and rarity. So a
method that suits only a few examples does badly here.
"""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.random import Generator
from scipy import optimize, stats
from scipy.special import ndtr, ndtri

import vrtlib as vr
from vrtlib._types import Floats

_MIDPOINTS = np.arange(-12, 12, 0.01) + 0.005  # For integrals against the normal density.
_MASSES = 0.01 * stats.norm.pdf(_MIDPOINTS)


class Case(NamedTuple):
    """A question, its `exact` answer, and n times the `variance` of plain Monte Carlo's."""

    model: vr.Model
    target: Any
    exact: float
    variance: float


def _on_axes(rng: Generator, inputs: int, function: Callable[[Floats], Floats]) -> vr.Model:
    """Make a model of a function of normal scores, whose axes are turned at random."""
    axes, _ = np.linalg.qr(rng.standard_normal((inputs, inputs)))
    return vr.Model(lambda u: function(ndtri(u) @ axes), inputs)


def _units(rng: Generator) -> Callable[[Any], Any]:
    """Return a rising function that keeps 0 where it is: straight, convex or concave."""
    factor, bend = 10 ** rng.uniform(-3, 3), rng.choice([0, 0, 0.4, -0.4])
    return lambda x: factor * (np.expm1(bend * x) / bend if bend else x)


def _inputs(rng: Generator, least: int = 2, most: int = 10) -> int:
    return int(rng.integers(least, most + 1))


def _rarity(rng: Generator) -> float:
    return 10 ** rng.uniform(-7, -3)


def _level(chance: Callable[[float], float], p: float) -> float:
    """Return the level beyond which some response has the chance `p`."""
    return optimize.brentq(lambda level: np.log(chance(level) / p + 1e-300), -6, 12)


def _failure(rng: Generator, inputs: int, load: Callable[[Floats], Floats], p: float) -> Case:
    """Ask whether a `load` passes 0, either as it stands or as a margin that runs out."""
    if rng.random() < 0.5:
        return Case(_on_axes(rng, inputs, load), vr.Exceedance(0), p, p * (1 - p))
    return Case(_on_axes(rng, inputs, lambda z: -load(z)), vr.Probability(0), p, p * (1 - p))


def _paraboloid(rng: Generator, inputs: int) -> tuple[Callable, Callable[[float], float]]:
    """Return a response with curved level sets, and the chance that it passes a level."""
    bent, curvature = rng.integers(1, inputs), rng.uniform(-0.2, 0.1)
    radii = np.abs(_MIDPOINTS)
    masses = stats.chi(bent).pdf(radii) * 0.01 / 2

    def response(z: Floats) -> Floats:
        return z[:, 0] + curvature / 2 * np.square(z[:, 1 : bent + 1]).sum(axis=1)

    return response, lambda level: masses @ ndtr(curvature / 2 * radii**2 - level)


def curved(rng: Generator) -> Case:
    """Draw one failure mode, whose boundary bends toward the origin or away from it."""
    inputs, p, units = _inputs(rng), _rarity(rng), _units(rng)
    response, chance = _paraboloid(rng, inputs)
    level = _level(chance, p)
    return _failure(rng, inputs, lambda z: units(response(z) - level), p)


def series(rng: Generator) -> Case:
    """Draw two to four modes, any of which is a failure. Each has units of its own."""
    inputs, p = _inputs(rng), _rarity(rng)
    offsets = rng.uniform(0, 0.6, min(_inputs(rng, 2, 4), inputs))
    units = [_units(rng) for _ in offsets]
    level = _level(lambda b: -np.expm1(stats.norm.logcdf(b + offsets).sum()), p)

    def load(z: Floats) -> Floats:
        return np.max([own(z[:, i] - level - offsets[i]) for i, own in enumerate(units)], axis=0)

    return _failure(rng, inputs, load, p)


def parallel(rng: Generator) -> Case:
    """Draw two or three correlated components, all of which must fail."""
    inputs, p, units = _inputs(rng), _rarity(rng), _units(rng)
    parts = min(_inputs(rng, 2, 3), inputs)
    offsets, scales = rng.uniform(0, 0.6, parts), rng.uniform(0.5, 2, parts)
    rho = rng.uniform(0, 0.7)
    root = np.linalg.cholesky(rho + (1 - rho) * np.eye(parts))

    def chance(level: float) -> float:
        margins = np.sqrt(rho) * _MIDPOINTS[:, None] - level - offsets
        return _MASSES @ ndtr(margins / np.sqrt(1 - rho)).prod(axis=1)

    levels = _level(chance, p) + offsets
    return _failure(
        rng, inputs, lambda z: units((scales * (z[:, :parts] @ root.T - levels)).min(axis=1)), p
    )


def four_branch(rng: Generator) -> Case:
    """Draw the series system of two curved modes and two flat ones, on turned axes."""
    units = _units(rng)

    def load(z: Floats) -> Floats:
        along, across = np.abs(z.T)
        return units(np.maximum(along - 3 - 0.2 * across**2, np.sqrt(2) * (across - 3.5)))

    curved_part = _MASSES @ (2 * ndtr(-3 - 0.2 * _MIDPOINTS**2) * (np.abs(_MIDPOINTS) < 3.5))
    return _failure(rng, 2, load, curved_part + 2 * ndtr(-3.5))


def far_quantile(rng: Generator) -> Case:
    """Draw a quantile far in the upper tail of a response with curved level sets."""
    inputs, p, factor = _inputs(rng), _rarity(rng), 10 ** rng.uniform(-3, 3)
    response, chance = _paraboloid(rng, inputs)
    level = _level(chance, p)
    density = (chance(level - 0.01) - chance(level + 0.01)) / 0.02
    model = _on_axes(rng, inputs, lambda z: factor * response(z))
    return Case(model, vr.Quantile(1 - p), factor * level, p * (factor / density) ** 2)


def far_shortfall(rng: Generator) -> Case:
    """Draw the expected shortfall far in the tail of a lognormal response."""
    inputs, p, sigma = _inputs(rng), _rarity(rng), rng.uniform(0.2, 1)
    quantile = np.exp(-sigma * ndtri(p))
    first, second = (np.exp(s**2 / 2) * ndtr(s + ndtri(p)) for s in (sigma, 2 * sigma))
    squared_excess = second - 2 * quantile * first + quantile**2 * p
    model = _on_axes(rng, inputs, lambda z: np.exp(sigma * z[:, 0]))
    return Case(model, vr.ExpectedShortfall(1 - p), first / p, squared_excess / p**2)


def skewed_mean(rng: Generator) -> Case:
    """Draw the mean of a product of lognormals."""
    inputs, sigma, factor = _inputs(rng), rng.uniform(2, 3.2), 10 ** rng.uniform(-3, 3)
    mean = factor * np.exp(sigma**2 / 2)
    model = _on_axes(rng, inputs, lambda z: factor * np.exp(sigma * z[:, 0]))
    return Case(model, vr.Mean(), mean, mean**2 * np.expm1(sigma**2))


def jump(rng: Generator) -> Case:
    """Draw the mean of a smooth response, which jumps when another direction passes a level."""
    inputs, p, size = _inputs(rng), rng.uniform(0.05, 0.5), rng.uniform(1, 10)
    model = _on_axes(rng, inputs, lambda z: 10 + z[:, 0] + size * (z[:, 1] < ndtri(p)))
    return Case(model, vr.Mean(), 10 + size * p, 1 + size**2 * p * (1 - p))


def discrete(rng: Generator) -> Case:
    """Draw the chance that some Poisson counts add up to an unusual total."""
    rates = rng.uniform(1, 8, rng.integers(2, 7))
    total = stats.poisson(rates.sum())
    threshold = total.isf(10 ** rng.uniform(-5, -1))
    model = vr.Model(lambda x: x.sum(axis=1), distributions=list(map(stats.poisson, rates)))
    p = total.sf(threshold)
    return Case(model, vr.Exceedance(threshold), p, p * (1 - p))


def heavy_tail(rng: Generator) -> Case:
    """Draw a quantile of a sum of Cauchy inputs, which have no mean."""
    scales, order = rng.uniform(0.2, 2, rng.integers(2, 7)), rng.uniform(0.75, 0.97)
    total = stats.cauchy(0, scales.sum())
    model = vr.Model(lambda u: np.tan(np.pi * (u - 0.5)) @ scales, scales.size)
    return _quantile_of(model, total, order)


def _quantile_of(model: vr.Model, law: Any, order: float) -> Case:
    exact = law.ppf(order)
    return Case(model, vr.Quantile(order), exact, order * (1 - order) / law.pdf(exact) ** 2)


def nothing_helps(rng: Generator) -> Case:
    """Draw the largest of many exponentials, or a response that scrambles all its inputs."""
    if rng.random() < 0.5:
        inputs = _inputs(rng, 40, 80)
        law = stats.exponweib(inputs, 1)
        model = vr.Model(lambda u: -np.log(u.min(axis=1)), inputs)
    else:
        law, inputs = stats.expon(), _inputs(rng, 3, 30)
        factors = rng.integers(10**4, 10**5, inputs)
        model = vr.Model(lambda u: -np.log1p(-(u @ factors % 1)), inputs)
    kind, p = rng.integers(3), rng.uniform(0.02, 0.3)
    if kind == 0:
        return Case(model, vr.Mean(), law.mean(), law.var())
    if kind == 1:
        return Case(model, vr.Exceedance(law.isf(p)), p, p * (1 - p))
    return _quantile_of(model, law, 1 - p)


FAMILIES: dict[str, Callable[[Generator], Case]] = {
    "curved": curved,
    "series": series,
    "parallel": parallel,
    "four-branch": four_branch,
    "far quantile": far_quantile,
    "far shortfall": far_shortfall,
    "skewed mean": skewed_mean,
    "jump": jump,
    "discrete": discrete,
    "heavy tail": heavy_tail,
    "nothing helps": nothing_helps,
}
