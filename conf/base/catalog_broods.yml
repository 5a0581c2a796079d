spawners:
  type: srjpe.project.datasets.Table
  filepath: data/02_weekly/spawners.parquet
  versioned: true
  metadata: {kedro-viz: {layer: weekly}}

covariates:
  type: srjpe.project.datasets.Table
  filepath: data/02_weekly/covariates.parquet
  versioned: true
  metadata: {kedro-viz: {layer: weekly}, export: covariates.csv}
