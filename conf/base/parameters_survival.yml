survival:
  covariates: [flow, size]  # any of flow, size, water_year_type, or numeric columns of both tables of tagged fish
  first_reach: trap         # trap: each trap's own distance; release: the tagged fish's mean release distance
  logit_floor: -6.5         # the lowest logit of survival to Delta entry that a forecast may draw
  candidates:               # the covariates of each model that the compare pipeline fits
    - []
    - [size]
    - [flow]
    - [flow, size]
    - [water_year_type]
