example_in_use:
  type: srjpe.project.example_in_use.ExampleInUse
  filepath: data/01_raw
  metadata: {kedro-viz: {layer: raw}}

carcass_survey:
  type: srjpe.project.datasets.Text
  filepath: data/07_evaluation/carcass_survey.json
  versioned: true
  metadata: {kedro-viz: {layer: evaluation}}

escapement_estimates:
  type: srjpe.project.datasets.Table
  filepath: data/07_evaluation/escapement_estimates.parquet
  versioned: true
  metadata: {kedro-viz: {layer: evaluation}, export: escapement.csv}

escapement_periods:
  type: srjpe.project.datasets.Table
  filepath: data/07_evaluation/escapement_periods.parquet
  versioned: true
  metadata: {kedro-viz: {layer: evaluation}, export: escapement_periods.csv}

escapement_models:
  type: srjpe.project.datasets.Table
  filepath: data/07_evaluation/escapement_models.parquet
  versioned: true
  metadata: {kedro-viz: {layer: evaluation}, export: escapement_models.csv}

escapement_coefficients:
  type: srjpe.project.datasets.Table
  filepath: data/07_evaluation/escapement_coefficients.parquet
  versioned: true
  metadata: {kedro-viz: {layer: evaluation}, export: escapement_coefficients.csv}

escapement_cautions:
  type: srjpe.project.datasets.Table
  filepath: data/07_evaluation/escapement_cautions.parquet
  versioned: true
  metadata: {kedro-viz: {layer: evaluation}, export: escapement_cautions.csv}

escapement_replicates:
  type: srjpe.project.datasets.Table
  filepath: data/07_evaluation/escapement_replicates.parquet
  versioned: true
  metadata: {kedro-viz: {layer: evaluation}}

escapement_adults:
  type: srjpe.project.datasets.Table
  filepath: data/07_evaluation/escapement_adults.parquet
  versioned: true
  metadata: {kedro-viz: {layer: evaluation}, export: escapement_adults.csv}

escapement_estimates_figure:
  type: srjpe.project.datasets.Figure
  filepath: data/08_reporting/escapement_estimates_figure.png
  versioned: true
  metadata: {kedro-viz: {layer: reporting}, own_data: true, export: figures/escapement_estimates.png}

escapement_periods_figure:
  type: srjpe.project.datasets.Figure
  filepath: data/08_reporting/escapement_periods_figure.png
  versioned: true
  metadata: {kedro-viz: {layer: reporting}, own_data: true, export: figures/escapement_periods.png}
