broods:
  type: srjpe.project.datasets.Table
  filepath: data/05_submodels/broods.parquet
  versioned: true
  metadata: {kedro-viz: {layer: submodels}, export: broods.csv}

stock_recruit_fits:
  type: srjpe.project.datasets.ModelFits
  filepath: data/05_submodels/stock_recruit_fits.nc
  versioned: true
  metadata: {kedro-viz: {layer: submodels}}

null_stock_recruit_fits:
  type: srjpe.project.datasets.ModelFits
  filepath: data/05_submodels/null_stock_recruit_fits.nc
  versioned: true
  metadata: {kedro-viz: {layer: submodels}, compared: false}

stock_recruit_candidates:
  type: srjpe.project.datasets.ModelFits
  filepath: data/07_evaluation/stock_recruit_candidates.nc
  versioned: true
  metadata: {kedro-viz: {layer: evaluation}}
