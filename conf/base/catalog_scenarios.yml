null_survival_fits:
  type: srjpe.project.datasets.ModelFits
  filepath: data/07_evaluation/null_survival_fits.nc
  versioned: true
  metadata: {kedro-viz: {layer: evaluation}, compared: false}

scenarios:
  type: srjpe.project.datasets.Table
  filepath: data/07_evaluation/scenarios.parquet
  versioned: true
  metadata: {kedro-viz: {layer: evaluation}, export: scenarios.csv}
