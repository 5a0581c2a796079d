yearling_sites:
  type: srjpe.project.datasets.Table
  filepath: data/05_submodels/yearling_sites.parquet
  versioned: true
  metadata: {kedro-viz: {layer: submodels}}

yearling_days:
  type: srjpe.project.datasets.Table
  filepath: data/05_submodels/yearling_days.parquet
  versioned: true
  metadata: {kedro-viz: {layer: submodels}}

yearling_traps:
  type: srjpe.project.datasets.Table
  filepath: data/05_submodels/yearling_traps.parquet
  versioned: true
  metadata: {kedro-viz: {layer: submodels}, optional: true}

yearling_abundance:
  type: srjpe.project.datasets.Table
  filepath: data/05_submodels/yearling_abundance.parquet
  versioned: true
  metadata: {kedro-viz: {layer: submodels}, export: yearling_abundance.csv, export_empty: false, optional: true}

yearling_seasons:
  type: srjpe.project.datasets.Table
  filepath: data/05_submodels/yearling_seasons.parquet
  versioned: true
  metadata: {kedro-viz: {layer: submodels}, export: yearling_seasons.csv, export_empty: false, optional: true}

yearling_broods:
  type: srjpe.project.datasets.Table
  filepath: data/06_forecast/yearling_broods.parquet
  versioned: true
  metadata: {kedro-viz: {layer: forecast}, export: yearling_broods.csv, export_empty: false}

yearling_creeks:
  type: srjpe.project.datasets.Table
  filepath: data/06_forecast/yearling_creeks.parquet
  versioned: true
  metadata: {kedro-viz: {layer: forecast}, export: yearling_creeks.csv, export_empty: false}

yearlings_figure:
  type: srjpe.project.datasets.Figure
  filepath: data/08_reporting/yearlings_figure.png
  versioned: true
  metadata: {kedro-viz: {layer: reporting}, export: figures/yearlings.png}
