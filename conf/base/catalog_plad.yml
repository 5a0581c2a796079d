plad_fits:
  type: srjpe.project.datasets.ModelFits
  filepath: data/03_field_models/plad_fits.nc
  versioned: true
  metadata: {kedro-viz: {layer: field models}}

plad_candidates:
  type: srjpe.project.datasets.ModelFits
  filepath: data/07_evaluation/plad_candidates.nc
  versioned: true
  metadata: {kedro-viz: {layer: evaluation}}
