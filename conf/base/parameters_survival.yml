survival:
  covariates: [flow, size]   # flow, size, water_year_type, a name in user_covariates, or a column of the tagged fish
  survival_groups: study     # fish that share random effects: a StudyID (study), or its releases in one month (month)
  travel_time_groups: month
  first_reach: trap          # trap: each trap's own distance; release: the tagged fish's mean release distance
  logit_floor: -6.5          # the lowest logit of survival to Delta entry that a forecast may draw
  candidates:                # the covariates of each model that the compare pipeline fits
    - []
    - [size]
    - [flow]
    - [flow, size]
    - [water_year_type]
