"""Step 2: from uniforms to records, for one model or for a pair of them."""
