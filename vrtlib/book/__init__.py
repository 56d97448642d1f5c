"""The book's tools, in a folder for each job: `judging`, `showing`, `build` and `audit`.

A notebook reaches the first two through its `Chapter`.
"""

from vrtlib._compatibility import alias_book_modules
from vrtlib.book.chapter import Chapter
from vrtlib.book.judging import phrases  # noqa: F401
from vrtlib.book.judging.measures import Measure
from vrtlib.book.judging.results import Results
from vrtlib.book.judging.verdicts import published
from vrtlib.book.parameters import check_parameters, require
from vrtlib.book.projects import random_network
from vrtlib.book.showing import style
from vrtlib.book.showing.diagrams import draw_network

__all__ = [
    "Chapter",
    "Measure",
    "Results",
    "check_parameters",
    "draw_network",
    "published",
    "random_network",
    "require",
    "style",
]

alias_book_modules()
