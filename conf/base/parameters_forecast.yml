forecast:
  run_year: null  # null is the latest in the data
  as_of: null     # a date: forecast up to it. `srjpe update` sets this
  dates: ["12-28", "02-01", "03-01", "03-29"]
  include: []     # tributaries to add to the headline total, such as [feather river]
  conditions:     # what is stated about the year; the rest is average, or as recorded
    year_type: null  # dry, average or wet
    peak_cfs: {}     # by route, such as {sacramento: 40000}
    covariates: {}   # values of stock-recruit covariates
  min_sampled_weeks: 2  # with fewer so far, stock-recruit stands alone
  recapture_days: 3     # a release more recent than this is not used yet

plausibility:
  eggs_per_female: 5000
  max_egg_to_trap_survival: 0.5
  max_lower_to_upper: 3.0
