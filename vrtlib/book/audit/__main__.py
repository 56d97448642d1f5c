"""``make audit``: print each mutant's fate, and fail unless all went as they should."""

import argparse
import sys

from vrtlib.book import audit

if __name__ == "__main__":
    parser = argparse.ArgumentParser(prog="python -m vrtlib.book.audit", description=__doc__)
    parser.add_argument("mutants", choices=["all", "few"])
    outcomes = audit.run(parser.parse_args().mutants)
    for outcome in outcomes:
        print(f"{outcome.mutant.bug} ({outcome.mutant.chapter})\n    {outcome}")
    passed = sum(outcome.as_it_should_be for outcome in outcomes)
    print(f"audit: {passed} passed, {len(outcomes) - passed} failed")
    sys.exit(0 if passed == len(outcomes) else 1)
