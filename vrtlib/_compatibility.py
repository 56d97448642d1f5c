"""Names that exist only so that programs written for an earlier release keep working."""

import importlib
import sys
from typing import Any

# Readers hold copies of notebooks that import these modules straight from `vrtlib.book`.
_BOOK_MODULES = {
    "anchors": "showing.anchors",
    "measures": "judging.measures",
    "results": "judging.results",
    "snapshot": "judging.snapshot",
    "style": "showing.style",
    "tallies": "judging.phrases",
    "verdicts": "judging.verdicts",
}


def alias_book_modules() -> None:
    """Let each of those modules be found under its earlier name, with all that it had."""
    for name, place in _BOOK_MODULES.items():
        module = importlib.import_module(f"vrtlib.book.{place}")
        sys.modules[f"vrtlib.book.{name}"] = module
        setattr(sys.modules["vrtlib.book"], name, module)
    vars(sys.modules["vrtlib.book.tallies"])["of_theorems"] = _of_theorems


def _of_theorems(checks: Any) -> str:
    """Sum up a chapter's checks of theorems, and name the results that fail."""
    phrases = sys.modules["vrtlib.book.tallies"]
    theorems = checks[checks.basis == "theorem"]
    summary = f"Of {len(theorems)} checks of the paper's results, {phrases.of_checks(theorems)}."
    return f"{summary} {phrases.of_failures(theorems)}"


class EarlierModelMembers:
    """What every model had in the first releases."""

    @property
    def has_user_controls(self: Any) -> bool:
        """An earlier name of `is_users_own`."""
        return self.is_users_own

    @property
    def trial_runs(self: Any) -> int:
        """The most evaluations that the search for a user's mistakes used to take."""
        return 2048 if self.is_users_own else 0
