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
