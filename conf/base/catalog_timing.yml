timing:
  type: srjpe.project.datasets.Table
  filepath: data/06_forecast/timing.parquet
  versioned: true
  metadata: {kedro-viz: {layer: forecast}, export: timing.csv}

total_timing:
  type: srjpe.project.datasets.Table
  filepath: data/06_forecast/total_timing.parquet
  versioned: true
  metadata: {kedro-viz: {layer: forecast}, export: total_timing.csv}

median_dates:
  type: srjpe.project.datasets.Table
  filepath: data/06_forecast/median_dates.parquet
  versioned: true
  metadata: {kedro-viz: {layer: forecast}, export: median_dates.csv}
