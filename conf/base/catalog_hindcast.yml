hindcast_dates:
  type: srjpe.project.datasets.Table
  filepath: data/07_evaluation/hindcast_dates.parquet
  versioned: true
  metadata: {kedro-viz: {layer: evaluation}}

hindcast_to_date:
  type: srjpe.project.datasets.Table
  filepath: data/07_evaluation/hindcast_to_date.parquet
  versioned: true
  metadata: {kedro-viz: {layer: evaluation}}

hindcast_evidence:
  type: srjpe.project.datasets.Table
  filepath: data/07_evaluation/hindcast_evidence.parquet
  versioned: true
  metadata: {kedro-viz: {layer: evaluation}, export: hindcast_evidence.csv}

hindcast_forecasts:
  type: srjpe.project.datasets.Table
  filepath: data/07_evaluation/hindcast_forecasts.parquet
  versioned: true
  metadata: {kedro-viz: {layer: evaluation}, export: hindcast_forecasts.csv}

hindcast_scores:
  type: srjpe.project.datasets.Table
  filepath: data/07_evaluation/hindcast_scores.parquet
  versioned: true
  metadata: {kedro-viz: {layer: evaluation}, export: hindcast_scores.csv}

hindcast_scores_by_tributary:
  type: srjpe.project.datasets.Table
  filepath: data/07_evaluation/hindcast_scores_by_tributary.parquet
  versioned: true
  metadata: {kedro-viz: {layer: evaluation}, export: hindcast_scores_by_tributary.csv}

mainstem_timing:
  type: srjpe.project.datasets.Table
  filepath: data/07_evaluation/mainstem_timing.parquet
  versioned: true
  metadata: {kedro-viz: {layer: evaluation}, export: mainstem_timing.csv}

hindcast_calibration_figure:
  type: srjpe.project.datasets.Figure
  filepath: data/07_evaluation/hindcast_calibration_figure.png
  versioned: true
  metadata: {kedro-viz: {layer: evaluation}, export: figures/hindcast_calibration.png}

mainstem_timing_figure:
  type: srjpe.project.datasets.Figure
  filepath: data/07_evaluation/mainstem_timing_figure.png
  versioned: true
  metadata: {kedro-viz: {layer: evaluation}, export: figures/mainstem_timing.png}
