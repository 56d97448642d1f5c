"""Variance reduction for Monte Carlo simulation: designs, models, estimators and experiments."""

from vrtlib.designs import Antithetic, Design, Independent, LatinHypercube, Sobol, Stratified
from vrtlib.distributions import (
    AdjustedNormal,
    BetaPERT,
    Constant,
    Distribution,
    Exponential,
    Gamma,
    Lognormal,
    Triangular,
    Uniform,
)
from vrtlib.estimators.control_variates import ControlledEstimate, control_variates
from vrtlib.estimators.mean import sample_mean
from vrtlib.estimators.poststratification import PoststratifiedEstimate, poststratified_mean
from vrtlib.estimators.quantiles import sample_quantile
from vrtlib.estimators.result import Estimate
from vrtlib.experiment import Runs, compare, replicate, simulate
from vrtlib.inference import criticality, difference, estimate, estimate_from
from vrtlib.io import load_network
from vrtlib.models.function import Model
from vrtlib.models.inventory import Inventory
from vrtlib.models.network import Network
from vrtlib.models.queue import MM1Queue
from vrtlib.models.resources import ResourceNetwork
from vrtlib.models.serial_line import SerialLine
from vrtlib.report import Report, analyze
from vrtlib.targets import Exceedance, ExpectedShortfall, Mean, Probability, Quantile

__version__ = "0.3.0"

__all__ = [
    "AdjustedNormal",
    "Antithetic",
    "BetaPERT",
    "Constant",
    "ControlledEstimate",
    "Design",
    "Distribution",
    "Estimate",
    "Exceedance",
    "ExpectedShortfall",
    "Exponential",
    "Gamma",
    "Independent",
    "Inventory",
    "LatinHypercube",
    "Lognormal",
    "MM1Queue",
    "Mean",
    "Model",
    "Network",
    "PoststratifiedEstimate",
    "Probability",
    "Quantile",
    "Report",
    "ResourceNetwork",
    "Runs",
    "SerialLine",
    "Sobol",
    "Stratified",
    "Triangular",
    "Uniform",
    "analyze",
    "compare",
    "control_variates",
    "criticality",
    "difference",
    "estimate",
    "estimate_from",
    "load_network",
    "poststratified_mean",
    "replicate",
    "sample_mean",
    "sample_quantile",
    "simulate",
]
