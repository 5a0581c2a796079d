pcap:
  covariates: [flow]     # any of flow, fork_length, origin
  independent_sites: []  # tributary sites to fit outside the hierarchy
  candidates:            # for the compare pipeline; null drops one
    flow + year: {}
    flow: {site_year_effect: false}
    year: {covariates: []}
    "null": {covariates: [], site_year_effect: false}
    flow + year + length: {covariates: [flow, fork_length]}
    flow + year + origin: {covariates: [flow, origin]}
    flow + year, sites apart: {independent_sites: [okie dam, steep riffle]}
