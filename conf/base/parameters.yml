# A named set of the assumptions below: default, program_2026 or chapter (docs/models/abundance.md).
method: default
# Changes to single assumptions of that method. null keeps the method's own.
assumptions:
  trial_sd: null             # by_site or one
  site_year_effect: null     # true or false
  capture_probability: null  # joint or independent
  effort: null               # exposure or scale_catch
  usual_effort: null         # trial_weeks or sampled_weeks
  week_53: null              # true_length or full_week
  p_min: null                # lowest_trial, predicted, or a probability
  catch: null                # poisson or binomial

data_version: null  # an id from `srjpe versions`; null is the latest
seed: 2026
engine: auto        # cmdstan where it is installed, else stanli; or name one
sampler: {chains: 4, warmup: 300, draws: 500, adapt_delta: 0.8, max_depth: 10}
executor:
  workers: null     # null is every core
  scheduler: null   # a Dask scheduler's address, such as tcp://127.0.0.1:8786

season: {first_week: 45, last_week: 22}

weekly:
  keep_clipped_in: [butte creek]  # streams where adipose-clipped fish count
  keep_flagged_releases: true     # keep releases whose include_in_analysis is false
  keep_uncounted_releases: true   # keep releases whose recapture counts are all blank, as 0 recaptured
  use_visits_without_stop: false  # end such a visit at its trap's next start
