# When spring-run juveniles pass the mainstem traps. docs/models/mainstem-passage.md explains each setting.
arrival:
  min_years: 3            # a trap with fewer usable past seasons gets no forecast
  min_share_sampled: 0.7  # a past season is used if this share of its weeks was sampled
  use_catch: true         # let the trap's own catch to date update the forecast from flow
  draws: 4000
