"""Step 1: from the words of a method, or from ``auto``, to a procedure that is ready to run."""
