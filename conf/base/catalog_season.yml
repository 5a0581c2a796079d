season_to_date:
  type: srjpe.project.datasets.Table
  filepath: data/05_submodels/season_to_date.parquet
  versioned: true
  metadata: {kedro-viz: {layer: submodels}, export: season_to_date.csv}

season_fits:
  type: srjpe.project.datasets.ModelFits
  filepath: data/05_submodels/season_fits.nc
  versioned: true
  metadata: {kedro-viz: {layer: submodels}}
