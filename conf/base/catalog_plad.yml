# --- plad ---

plad_fits:
  type: srjpe.project.datasets.ModelFits
  filepath: data/03_field_models/plad_fits.nc
  versioned: true
  save_args: {rounded: true}
  metadata: {kedro-viz: {layer: abundance}}

plad_candidates:
  type: srjpe.project.datasets.ModelFits
  filepath: data/07_evaluation/plad_candidates.nc
  versioned: true
  save_args: {rounded: true}
  metadata: {kedro-viz: {layer: evaluation}}

# --- spring_run ---

weekly_spring:
  type: srjpe.project.datasets.Table
  filepath: data/04_abundance/weekly_spring.parquet
  versioned: true
  metadata: {kedro-viz: {layer: abundance}, export: weekly_abundance.csv}

annual_spring:
  type: srjpe.project.datasets.Table
  filepath: data/04_abundance/annual_spring.parquet
  versioned: true
  metadata: {kedro-viz: {layer: abundance}, export: annual_abundance.csv}

spring_moments:
  type: srjpe.project.datasets.Table
  filepath: data/04_abundance/spring_moments.parquet
  versioned: true
  metadata: {kedro-viz: {layer: abundance}}

spring_totals:
  type: srjpe.project.datasets.Table
  filepath: data/04_abundance/spring_totals.parquet
  versioned: true
  metadata: {kedro-viz: {layer: abundance}}

tributary_years:
  type: srjpe.project.datasets.Table
  filepath: data/04_abundance/tributary_years.parquet
  versioned: true
  metadata: {kedro-viz: {layer: abundance}}

tributary_weeks:
  type: srjpe.project.datasets.Table
  filepath: data/04_abundance/tributary_weeks.parquet
  versioned: true
  metadata: {kedro-viz: {layer: abundance}}

past_years:
  type: srjpe.project.datasets.Table
  filepath: data/04_abundance/past_years.parquet
  versioned: true
  metadata: {kedro-viz: {layer: abundance}}

past_weeks:
  type: srjpe.project.datasets.Table
  filepath: data/04_abundance/past_weeks.parquet
  versioned: true
  metadata: {kedro-viz: {layer: abundance}}

plausibility:
  type: srjpe.project.datasets.Table
  filepath: data/04_abundance/plausibility.parquet
  versioned: true
  metadata: {kedro-viz: {layer: abundance}, export: plausibility.csv}
