# The parameters that each profile changes. A notebook's own defaults are the quick sizes.

quick: {}

# At least the papers' sample sizes.
paper:
  audit: {mutants: all}
  beyond:
    macroreplications: 160
    run_counts: [64, 256, 1024, 4096]
    trials: 1000
  combined: {macroreplications: 40000}
  comparison: {super_replications: 1000, full_super_replications: 150}
  coupling: {macroreplications: 2000}
  engine: {macroreplications: 8000}
  integrated_experiments: {scale: 24}
  integrated_theory: {macroreplications: 100000}
  own_model: {macroreplications: 600}
  performance: {timings: 3, effort: 1.0, direct_share: 0.25}
  primer: {macroreplications: 20000}
  qmc_dimension: {macroreplications: 1000}
  quantiles_experiments: {macroreplications: 65536, network_2_macroreplications: 16384, reference_runs: 2097152}
  quantiles_theory: {macroreplications: 60000}
  splitting_experiments: {macroreplications: 16384, reference_runs: 1048576}
  splitting_theory: {macroreplications: 100000}
  which_technique: {macroreplications: 1000}

# The audit runs a chapter once for every bug, at these sizes.
audit:
  comparison: {super_replications: 100}
  integrated_experiments: {scale: 3}
  integrated_theory: {macroreplications: 20000}
  quantiles_theory: {macroreplications: 10000}
  splitting_theory: {macroreplications: 20000}

# For the tests: every cell runs, but the verdicts mean nothing.
tiny:
  assignment: {answer_key: true}
  audit: {mutants: none}
  beyond:
    macroreplications: 4
    run_counts: [64, 128]
    activities: 20
    trials: 2
  combined: {macroreplications: 400}
  combined_explore: {macroreplications: 100}
  comparison_explore: {macroreplications: 2}
  integrated_explore: {macroreplications: 100}
  quantiles_explore: {macroreplications: 20}
  splitting_explore: {macroreplications: 50}
  comparison: {super_replications: 6, customers: 200, parts: 50, weeks: 100}
  engine: {macroreplications: 16}
  fit_antill_woodhead: {groups: 64, steps: 1}
  fit_splitting: {fit_runs: 256, steps: 1}
  integrated_experiments: {scale: 1}
  integrated_theory: {macroreplications: 200}
  own_model: {macroreplications: 10}
  performance: {timings: 1, effort: 0.01, direct_share: 0.0}
  primer: {macroreplications: 50}
  quantiles_experiments: {macroreplications: 256, network_2_macroreplications: 16, reference_runs: 4096}
  quantiles_theory: {macroreplications: 100}
  splitting_experiments: {macroreplications: 64, reference_runs: 4096}
  splitting_theory: {macroreplications: 200}
  antithetic: {macroreplications: 16}
  conditioning: {macroreplications: 16}
  controls: {macroreplications: 16}
  error_bars: {macroreplications: 16}
  importance: {macroreplications: 16}
  quantile_intervals: {macroreplications: 16}
  sobol: {macroreplications: 16}
  strata: {macroreplications: 16}
  comparing_systems: {macroreplications: 16}
  coupling: {macroreplications: 16}
  multilevel: {macroreplications: 16}
  variates: {macroreplications: 16}
  examples: {macroreplications: 16}
  qmc_dimension: {macroreplications: 16}
  steady_state: {macroreplications: 16}
  which_technique: {macroreplications: 16}
