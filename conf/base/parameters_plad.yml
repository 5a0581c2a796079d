# The run of a juvenile from its length and date. docs/models/plad.md explains each setting.
plad:
  heterozygotes: designation  # or genotype: every spring or fall fish with an early/late chromosome 28
  heterozygote_spring_share: 0.0  # the share of that class that counts as spring run
  growth_rate: 0.007  # daily growth in log fork length
  few_samples: 600  # a location with this many samples varies twice as much between seasons; 0 for all alike
  max_measured_per_day: 50  # a day's lengths count as at most this many measured fish
  borrowing_weeks: 1.0  # how far a week with few measured fish looks for lengths

  # The shapes of each regression, and the groups by which they vary.
  spring:  # spring against fall
    shared: [level, trend, surface]
    location: [level, trend, yearling, date]
    season: [level, changeover]
    location_season: [young, changeover]
  winter:  # winter against all others
    shared: [level, trend, emergence, surface]
    location: [level, date]
    season: [level]
  heterozygote:  # heterozygote against spring and fall
    shared: [level, emergence]
    location: [level]
    season: [level]

  candidates:  # rivals to `spring` in the model comparison
    one_curve:
      shared: [level, trend]
      location: [level]
      location_season: [level]
    curve_by_location:
      shared: [level, trend]
      location: [level, trend, yearling]
      location_season: [level]
    no_seasons:
      shared: [level, trend, surface]
      location: [level, trend, yearling, date]
