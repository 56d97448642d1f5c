# The parameters that each profile changes. A notebook's own defaults are the quick sizes.

quick: {}

# At least the papers' sample sizes.
paper:
  integrated_theory:
    macroreplications: 100000

# For the tests: every cell runs, but the verdicts mean nothing.
tiny:
  integrated_theory:
    macroreplications: 200
