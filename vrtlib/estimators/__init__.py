"""Estimators: pure functions on arrays, whose leading axes are independent data sets."""
