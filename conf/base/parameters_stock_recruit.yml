stock_recruit:
  covariate: best   # best: selected by cross-validation; table: the sites table's; none
  covariates: {}    # exceptions by tributary, such as {butte creek: max_flow}; null is no covariate
  candidates: null  # the covariates to search; null is all of them, your user_covariates too
  min_years: 5
