inseason_fits:
  type: srjpe.project.datasets.ModelFits
  filepath: data/05_submodels/inseason_fits.nc
  versioned: true
  metadata: {kedro-viz: {layer: submodels}}

inseason_rivals:
  type: srjpe.project.datasets.ModelFits
  filepath: data/05_submodels/inseason_rivals.nc
  versioned: true
  metadata: {kedro-viz: {layer: submodels}}

inseason_candidates:
  type: srjpe.project.datasets.ModelFits
  filepath: data/07_evaluation/inseason_candidates.nc
  versioned: true
  metadata: {kedro-viz: {layer: evaluation}}
