# --- data_engineering ---

weekly_flow:
  type: srjpe.project.datasets.Table
  filepath: data/02_weekly/weekly_flow.parquet
  versioned: true
  metadata: {kedro-viz: {layer: weekly}}

weekly_conditions:
  type: srjpe.project.datasets.Table
  filepath: data/02_weekly/weekly_conditions.parquet
  versioned: true
  metadata: {kedro-viz: {layer: weekly}}

weekly_catch:
  type: srjpe.project.datasets.Table
  filepath: data/02_weekly/weekly_catch.parquet
  versioned: true
  metadata: {kedro-viz: {layer: weekly}, export: weekly_catch.csv}

measured_lengths:
  type: srjpe.project.datasets.Table
  filepath: data/02_weekly/measured_lengths.parquet
  versioned: true
  metadata: {kedro-viz: {layer: weekly}}

record_ends:
  type: srjpe.project.datasets.Table
  filepath: data/02_weekly/record_ends.parquet
  versioned: true
  metadata: {kedro-viz: {layer: weekly}}

weekly_lengths:
  type: srjpe.project.datasets.Table
  filepath: data/02_weekly/weekly_lengths.parquet
  versioned: true
  metadata: {kedro-viz: {layer: weekly}, export: weekly_lengths.csv}

weekly_trials:
  type: srjpe.project.datasets.Table
  filepath: data/02_weekly/weekly_trials.parquet
  versioned: true
  metadata: {kedro-viz: {layer: weekly}, export: weekly_trials.csv}

# --- broods ---

spawners:
  type: srjpe.project.datasets.Table
  filepath: data/02_weekly/spawners.parquet
  versioned: true
  metadata: {kedro-viz: {layer: weekly}, export: spawners.csv}

returning_adults:
  type: srjpe.project.datasets.Table
  filepath: data/02_weekly/returning_adults.parquet
  versioned: true
  metadata: {kedro-viz: {layer: weekly}, export: returning_adults.csv}

covariates:
  type: srjpe.project.datasets.Table
  filepath: data/02_weekly/covariates.parquet
  versioned: true
  metadata: {kedro-viz: {layer: weekly}, export: covariates.csv}

# --- escapement ---

example_in_use:
  type: srjpe.project.example.ExampleInUse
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

# --- forecast_year ---

forecast_year:
  type: srjpe.project.datasets.Table
  filepath: data/02_weekly/forecast_year.parquet
  versioned: true
  metadata: {kedro-viz: {layer: weekly}}
