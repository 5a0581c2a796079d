# A named set of the assumptions below: default, cut, program_2026 or chapter (docs/models/abundance.md).
method: default
# Changes to single assumptions of that method. null keeps the method's own.
assumptions:
  abundance: null            # pooled or cut
  efficiency: null           # drifting or steady
  unlogged_effort: null      # days_with_records or full_week
  uncounted_releases: null   # no_trial or zero
  trial_sd: null             # by_site or one
  site_year_effect: null     # true or false
  capture_probability: null  # joint or independent
  effort: null               # exposure or scale_catch
  usual_effort: null         # trial_days, trial_weeks or sampled_weeks
  week_53: null              # true_length or full_week
  p_min: null                # lowest_trial, predicted, or a probability; any of them brings a cap
  catch: null                # poisson or binomial
  summed_catch: null         # split or as_recorded: two sites' identical records count once, or at both

data_version: null  # an id from `srjpe versions`; null is the latest
seed: 2026
engine: auto        # fast samplers where there are any. cmdstan or stanli runs Stan instead; see abundance.stan_sites
sampler: {chains: 4, warmup: 300, draws: 500, adapt_delta: 0.8, max_depth: 10}
executor:
  workers: null     # null is every core
  scheduler: null   # a Dask scheduler's address, such as tcp://127.0.0.1:8786

season: {first_week: 45, last_week: 22}

weekly:
  keep_clipped_in: [butte creek]  # streams where adipose-clipped fish count
  share_clipped: {}               # of hatchery fish, by site or stream, as in {alder creek: 0.25}
  species: []                     # the one to count comes first; empty follows intake.species
  keep_flagged_releases: true     # keep releases whose include_in_analysis is false
  keep_uncounted_releases: null   # blank or not yet due recaptures count as 0; null follows the method
  assume_full_weeks: null         # a week with records and no visit log was fished throughout; likewise
  keep_idle_days: null            # a day of no fish counts as fished, whatever the log says; likewise
  fill_flow: null                 # a week with no flow takes its mean or median over years; likewise
  keep_excluded_visits: true      # count the fish and hours of visits whose includeCatch is No
  drop_days_with_only: [okie dam fyke trap]  # traps that do not count on a day when no other has a record
  use_visits_without_stop: false  # end such a visit at its trap's next start
