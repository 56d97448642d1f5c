"""The mutation audit: put one bug at a time into a copy of the package, and see who notices."""

from vrtlib.book.audit.runner import Mutant, Outcome, mutants, run

__all__ = ["Mutant", "Outcome", "mutants", "run"]
