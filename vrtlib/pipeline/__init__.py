"""The one way from a question to its answer, in four steps.

1. `choose` turns a method into a `Procedure`, after any pilot.
2. `run` makes its runs, and gives `Records`.
3. `estimate` turns the records into numbers and intervals.
4. `diagnose` turns both into warnings and notes.

`stage.py` takes the last three steps once, and `sequential.py` repeats them until a `Request` is
met. `results.py` then makes an `Estimate` for each target.
"""
