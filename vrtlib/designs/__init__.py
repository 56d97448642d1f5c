"""Designs: the ways in which the uniform inputs of a set of runs are drawn.

Every design leaves each single run with independent uniform inputs, strictly between 0 and 1.
Designs differ in how runs depend on one another, and each has an *independent unit*: a run, a
pair or a group of consecutive runs. Standard errors come from those units alone.
"""

from vrtlib.designs.antithetic import Antithetic
from vrtlib.designs.base import Design, Independent, block_runs
from vrtlib.designs.latin import LatinHypercube
from vrtlib.designs.sobol import SOBOL_DIMENSIONS, Sobol
from vrtlib.designs.stratified import Stratified

__all__ = [
    "SOBOL_DIMENSIONS",
    "Antithetic",
    "Design",
    "Independent",
    "LatinHypercube",
    "Sobol",
    "Stratified",
    "block_runs",
]
