scenarios:
  year_type_covariate: 3_category_flow_exceedance_year_type  # in stock-recruit; its levels are dry, average, wet
  cases:  # each takes year_type, peak_cfs, covariates or null_submodels; null drops one
    dry: {year_type: dry}
    average: {year_type: average}
    wet: {year_type: wet}
    high peak flow: {peak_cfs: {sacramento: 30000, butte: 2000, feather: 20000}}
    null submodels: {null_submodels: true}
