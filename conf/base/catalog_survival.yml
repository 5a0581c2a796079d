survival_fits:
  type: srjpe.project.datasets.ModelFits
  filepath: data/05_submodels/survival_fits.nc
  versioned: true
  metadata: {kedro-viz: {layer: submodels}}

travel_time_fits:
  type: srjpe.project.datasets.ModelFits
  filepath: data/05_submodels/travel_time_fits.nc
  versioned: true
  metadata: {kedro-viz: {layer: submodels}}

survival_candidates:
  type: srjpe.project.datasets.ModelFits
  filepath: data/07_evaluation/survival_candidates.nc
  versioned: true
  metadata: {kedro-viz: {layer: evaluation}}
