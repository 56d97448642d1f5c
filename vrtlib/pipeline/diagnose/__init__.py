"""Step 4: from the records and their answers to warnings and notes."""
