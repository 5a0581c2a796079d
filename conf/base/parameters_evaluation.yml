hindcast:
  tributaries: null  # null is those of the headline total
  run_years: null    # null is every usable year
  min_other_years: 6
  patchy: true       # also score seasons that began late or had gaps, really or by hiding weeks
  adults_until: 2017 # one fit sees the returning adults up to this year, and predicts the later ones

hidden_weeks:
  sites: []                            # empty is every site
  blocks: {start: 8, peak: 4, end: 8}  # the weeks to hide; null drops one
  min_share_sampled: 0.85              # of its weeks, for a season to be tested

scenarios:
  year_type_covariate: 3_category_flow_exceedance_year_type  # in stock-recruit; its levels are dry, average, wet
  cases:  # each takes year_type, peak_cfs, covariates or null_submodels; null drops one
    dry: {year_type: dry}
    average: {year_type: average}
    wet: {year_type: wet}
    high peak flow: {peak_cfs: {sacramento: 30000, butte: 2000, feather: 20000}}
    null submodels: {null_submodels: true}

# docs/models/estimators.md
estimators:
  sites: [ubc, lcc]  # on a river with neither, the two sites with the most trial weeks
  methods: [pooled_petersen, stratified_petersen, bt_spas, campr, campr_enhanced, wyste, ayste, smr, mte, tspde]
  compared: [wyste, ayste, smr, mte, tspde]  # in the CV, trend test and ANCOVA; bt_spas_x may join
  choices: {}  # as in {ubc: {2009: {break_after: [3]}}}; also pool_after, set_aside_trials, set_aside_catch
  bootstrap_replicates: 1000
  min_recaptures_per_stratum: 7  # the stratified Petersen pools weeks until they hold this many
  bt_spas_flow: true             # flow as a covariate of capture probability
  bt_spas_min_trials: 3
  campr_spline_trials: 10        # with fewer trial weeks, CAMPR pools them
  campr_gap_days: 7              # CAMPR fills the catch of shorter gaps
  size_classes_mm: [45, 80]      # where each larger class begins
  flow_classes_cfs: null         # where each higher class begins; null is the median flow of the site's trials
  max_borrowed_share: 0.1        # of the catch, that WYSTE and AYSTE may expand with a neighbouring class
  efficiency:                    # the mixed model behind MTE
    covariates: [fork_length, released]    # tried beside flow; hatchery is there too
    log_covariates: [released, turbidity]
    min_efficiency: 0.01
    min_trials_per_year: 10
    min_years: 3

design:
  target_cvs: [0.1, 0.25]      # for release sizes
  cap_multipliers: [0.5, 2.0]  # the imported data are refitted with every cap scaled by each of these,
  cap_rules: [predicted]       # and with each of these as p_min
  sites: 4                     # simulated sites for each scenario
  years: 8                     # seasons at each
  estimators: [default, program_2026, chapter, cut, pooled_petersen, stratified_petersen, bt_spas,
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
    two peaks and drift: {second_peak: 0.3, drift_sd: 1.2, marked_sd: 0.4, trial_sd: 0.4}
    unsampled floods:
      {second_peak: 0.3, drift_sd: 1.2, marked_sd: 0.4, trial_sd: 0.4, flood_share: 0.1, flood_pulse: 3}

flow_effect:  # the pipeline that reports the effect; abundance.flow_effect puts one in the forecast
  forms: [level, change, threshold]
  sites: []   # empty is every site
