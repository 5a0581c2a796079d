# --- delta_arrival ---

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

# --- mainstem_passage ---

mainstem_arrival:
  type: srjpe.project.datasets.Table
  filepath: data/06_forecast/mainstem_arrival.parquet
  versioned: true
  metadata: {kedro-viz: {layer: forecast}, export: mainstem_arrival.csv}

mainstem_arrival_weeks:
  type: srjpe.project.datasets.Table
  filepath: data/06_forecast/mainstem_arrival_weeks.parquet
  versioned: true
  metadata: {kedro-viz: {layer: forecast}, export: mainstem_arrival_weeks.csv}

mainstem_abundance:
  type: srjpe.project.datasets.Table
  filepath: data/06_forecast/mainstem_abundance.parquet
  versioned: true
  metadata: {kedro-viz: {layer: forecast}, export: mainstem_abundance.csv}

mainstem_lineage:
  type: srjpe.project.datasets.Table
  filepath: data/06_forecast/mainstem_lineage.parquet
  versioned: true
  metadata: {kedro-viz: {layer: forecast}, export: mainstem_lineage.csv}

arrival_forecasts:
  type: srjpe.project.datasets.Table
  filepath: data/07_evaluation/arrival_forecasts.parquet
  versioned: true
  metadata: {kedro-viz: {layer: evaluation}, export: arrival_forecasts.csv}

arrival_scores:
  type: srjpe.project.datasets.Table
  filepath: data/07_evaluation/arrival_scores.parquet
  versioned: true
  metadata: {kedro-viz: {layer: evaluation}, export: arrival_scores.csv}

mainstem_arrival_figure:
  type: srjpe.project.datasets.Figure
  filepath: data/08_reporting/mainstem_arrival_figure.png
  versioned: true
  metadata: {kedro-viz: {layer: reporting}, export: figures/mainstem_arrival.png}

mainstem_beside_forecast_figure:
  type: srjpe.project.datasets.Figure
  filepath: data/08_reporting/mainstem_beside_forecast_figure.png
  versioned: true
  metadata: {kedro-viz: {layer: reporting}, export: figures/mainstem_beside_forecast.png}
