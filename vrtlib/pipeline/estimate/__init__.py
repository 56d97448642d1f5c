"""Step 3: from records to numbers. The formulas of the intervals are in `vrtlib.estimators`."""
