# docs/models/escapement.md
carcass_survey:
  histories: null   # a path from the workspace; the simulated example needs none
  chops: null       # beside X_CH.csv, X_Chops.csv and X_Covariates.csv are found without being named
  covariates: null
  intervals: null   # the time from each period to the next; null is equal
  codes: auto       # escapemr (0, 1, 2) or winship (0 to 3)
  after_chop: stop  # a carcass found again after its chop: stop, keep, release, truncate or drop
  stream: null      # with the year of spawning, makes a row of the adults table
  year: null

escapement:
  replicates: 10000
  confidence_level: 95
  survival: []               # the CJS model's covariates: any of sex, length
  capture: []
  select_by_aicc: false      # use the best CJS model instead
  cjs_bootstrap: population  # or handled
  first_interval: once       # or as_printed, which counts the first arrivals twice
  spawner_estimator: cjs     # or jolly_seber
