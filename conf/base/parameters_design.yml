design:
  target_cvs: [0.1, 0.25]      # for release sizes
  cap_multipliers: [0.5, 2.0]  # the imported data are refitted with every cap scaled by each of these,
  cap_rules: [predicted]       # and with each of these as p_min
  sites: 4                     # simulated sites for each scenario
  years: 8                     # seasons at each
  estimators: [default, program_2026, chapter, pooled_petersen, stratified_petersen, bt_spas,
               campr, campr_enhanced, wyste, ayste, smr, mte, tspde]
  scenarios:                   # changes to the baseline (docs/models/design.md); null drops one
    baseline: {stan_rivals: true}
    5 trials: {trials: 5}
    15 trials: {trials: 15}
    trials at the peak: {timing: peak}
    early trials: {timing: early}
    30% of weeks missed: {missed_share: 0.3}
    peak missed: {missed_at_peak: 4}
    low efficiency:
      {capture_probability: 0.004, trials: 5, released: 250, years_with_trials: 3, trial_sd: 0.85,
       cap_rules: [predicted]}
    floods: {flood_share: 0.1, trials: 5, released: 250, years_with_trials: 3, trial_sd: 0.85, cap_rules: [predicted]}
