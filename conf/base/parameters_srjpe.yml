survival:
  covariates: [flow, size]   # flow, size, water_year_type, a name in user_covariates, or a column of the tagged fish
  flow: gauge                # gauge: the week's flow, with an effect that levels off; monthly_peak: the paper's
  gauges:                    # by route, the site whose flows its fish meet
    sacramento: knights landing
    butte: okie dam
    feather: lower feather river
  saturation: 0.8            # the flow effect levels off at this quantile of the flows that tagged releases met
  survival_groups: both      # fish that share random effects: a StudyID (study), its releases in one month, or both
  travel_time_groups: month
  first_reach: uncertain     # trap: each trap's distance; release: the tagged fish's mean; uncertain: trap, with doubt
  fry_slope_sd: null         # a short way to give the SD of priors.fry_slope; 0 fixes that slope
  logit_floor: -6.5          # the lowest logit of survival to Delta entry that a forecast may draw
  tags:                      # coded-wire tags: tables cwt_releases and cwt_recoveries
    use: true
    trap_km: 55              # from the trap that recovers them to Delta entry
    flood_gauge: red bluff diversion dam
    flood_cfs: 23000         # above this flow there, weirs spill fish round the trap
    release_km:              # a place of release, then its km above the trap; null keeps the table's
      SAC R BEL RBDD: 240    # cwt_releases has 117, which is between Butte City and Colusa
  candidates:                # the covariates of each model that the compare pipeline fits
    - []
    - [size]
    - [flow]
    - [flow, size]
    - [water_year_type]

rearing:
  fry_survival: adults       # adults: fry rear, and the returns tell their survival; tags: as in 0.2.0, far too low
  return_rate: null          # a short way to give the median of priors.log_return_rate, as a rate such as 0.004
  return_rate_sd: null       # and its SD; 0 fixes the rate
  prior_fry_survival: null   # a short way to give the median of priors.mean_fry_level, as a survival such as 0.1
  flow: both                 # where winter flow acts: on fry in the river, on all fish in the delta, both, or none
  candidates: [both, river, delta, none]  # the values of flow that the compare pipeline fits
  ages: [0.06, 0.75, 0.19]   # the shares of adults that return at ages 2, 3 and 4
  yearling_share:            # the share of a tributary's adults that left as yearlings, which are not forecast
    mill creek: 0.6
    deer creek: 0.6
  fry_length: 60             # mm; shorter fish rear before they leave
  smolt_length: 74           # mm; the median length at which they then leave
  growth: 0.55               # mm a day
  folds: 9                   # the groups of years whose adults are left out in turn, by hindcast and compare

stock_recruit:
  curve: ricker     # or beverton_holt
  covariate: best   # best: selected by cross-validation; stacked: a weighted average; table: the sites table's; none
  formula: null     # covariates for every tributary instead, as in R, such as "max_flow + log(gdd_spawn)"
  covariates: {}    # exceptions by tributary, such as {butte creek: max_flow}, or a formula; null is no covariate
  candidates: null  # the covariates and formulas to search; null is every covariate
  pool: false       # true fits the tributaries together, with shared year effects
  also_compare: []  # other forms to rank among the candidates, from: ricker, beverton_holt, pooled
  # Your user_covariates are always compared, but a forecast uses one only if it is named above or approved.
  search_user_covariates: false  # true lets `best` select them too
  min_years: 5

inseason:
  use: [simple]        # fitted in every run; each tributary gets the one that cross-validation selects
  candidates:          # all are fitted by the compare pipeline; null drops one
    simple: {curve: false}
    simple + peak flow: {curve: false, median: peak_flow}  # up to each forecast date
    beta: {}
    beta + AR(1): {autocorrelated: true}
    beta + date on peak flow: {median: peak_flow 12-28}
    beta + steepness on peak flow: {steepness: peak_flow 02-01}
    beta + AR(1) + date on peak flow: {autocorrelated: true, median: peak_flow 12-28}
  scored_dates: ["12-28", "02-01", "03-01", "03-29"]
  min_years: 6

forecast:
  run_year: null  # null is the latest in the data
  as_of: null     # a date: forecast up to it. `srjpe update` sets this
  dates: ["12-28", "02-01", "03-01", "03-29"]  # left as they are, these move into a season that they do not suit
  include: []     # tributaries to add to the headline total, such as [feather river]
  conditions:     # what is stated about the year; the rest is average, or as recorded
    year_type: null  # dry, average or wet
    peak_cfs: {}     # by route, such as {sacramento: 40000}
    covariates: {}   # values of stock-recruit covariates
  min_sampled_weeks: null  # with fewer so far, stock-recruit stands alone; null is 1, or 2 under a cap
  recapture_days: 3        # a release more recent than this is not used yet

loss_limits:   # yours to state, each as `name: value` (docs/guides/using-the-number.md)
  shares: {}   # of the total at Delta entry, with a percent sign: each gives a limit in fish
  numbers: {}  # of fish at Delta entry: each gives the chance that the run is below it

plausibility:
  eggs_per_female: 5000
  max_egg_to_trap_survival: 0.5
  max_lower_to_upper: 3.0
  min_fish: 100             # a season with fewer spring-run fish than this,
  min_share_of_usual: 0.01  # and than this share of its site's median, is flagged as absurd
