"""The book's tools: `Chapter` and the drawings serve the notebooks, and `build` runs them."""

from vrtlib.book import style
from vrtlib.book.chapter import Chapter
from vrtlib.book.diagrams import draw_network
from vrtlib.book.measures import Measure
from vrtlib.book.parameters import check_parameters
from vrtlib.book.projects import random_network
from vrtlib.book.results import Results
from vrtlib.book.verdicts import published

__all__ = [
    "Chapter",
    "Measure",
    "Results",
    "check_parameters",
    "draw_network",
    "published",
    "random_network",
    "style",
]
