inseason:
  use: [simple, beta]  # fitted in every run; each tributary gets the one that cross-validation selects
  candidates:          # all are fitted by the compare pipeline; null drops one
    simple: {curve: false}
    simple + peak flow: {curve: false, median: peak_flow}  # up to each forecast date
    beta: {}
    beta + AR(1): {autocorrelated: true}
    beta + date on peak flow: {median: peak_flow 12-28}
    beta + steepness on peak flow: {steepness: peak_flow 02-01}
    beta + AR(1) + date on peak flow: {autocorrelated: true, median: peak_flow 12-28}
  scored_dates: ["12-28", "02-01", "03-01", "03-29"]
  min_years: 6
