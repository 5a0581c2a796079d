# What kind of river this is. docs/models/forecast.md explains each setting.
river:
  one_run: null  # true takes all fish as one run, with no genetics. null does so on another river that has none
  delta: null    # false forecasts only at the traps. null does so on another river that has no tagged fish
  years_since_spawning: 1  # a season's run year, less the year of its parents' count: 2 for yearling smolts
  spawning_months: null    # of the flow and temperature covariates, such as [8, 12]; null suits the season
