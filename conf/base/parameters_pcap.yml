pcap:
  covariates: [flow]     # flow, fork_length, origin, or a weekly condition such as turbidity or temperature
  half_cone: true        # with drifting efficiency, allow for days fished with half a cone
  independent_sites: []  # tributary sites to fit outside the hierarchy
  candidates:            # for the compare pipeline; null drops one
    flow + year: {}
    flow: {site_year_effect: false}
    year: {covariates: []}
    "null": {covariates: [], site_year_effect: false}
    flow + year + length: {covariates: [flow, fork_length]}
    flow + year + origin: {covariates: [flow, origin]}
    flow + year + turbidity: {covariates: [flow, turbidity]}
    flow + year, no half-cone: {half_cone: false}
    flow + year, steady: {efficiency: steady}
    flow + year, sites apart: {independent_sites: [okie dam, steep riffle]}
  drift_correlation: 0.85  # of the drift in efficiency, from one week to the next
  beyond_trials_sd: 0.5    # doubt about the logit, for each unit of log flow beyond that of a site's trials
