release_sizes:
  type: srjpe.project.datasets.Table
  filepath: data/07_evaluation/release_sizes.parquet
  versioned: true
  metadata: {kedro-viz: {layer: evaluation}, export: release_sizes.csv}

design_seasons:
  type: srjpe.project.datasets.Table
  filepath: data/07_evaluation/design_seasons.parquet
  versioned: true
  metadata: {kedro-viz: {layer: evaluation}, export: design_seasons.csv}

design_scores:
  type: srjpe.project.datasets.Table
  filepath: data/07_evaluation/design_scores.parquet
  versioned: true
  metadata: {kedro-viz: {layer: evaluation}, export: design_scores.csv}

cap_sensitivity:
  type: srjpe.project.datasets.Table
  filepath: data/07_evaluation/cap_sensitivity.parquet
  versioned: true
  metadata: {kedro-viz: {layer: evaluation}, export: cap_sensitivity.csv}

release_sizes_figure:
  type: srjpe.project.datasets.Figure
  filepath: data/08_reporting/release_sizes.png
  versioned: true
  metadata: {kedro-viz: {layer: reporting}, export: figures/release_sizes.png}

design_scores_figure:
  type: srjpe.project.datasets.Figure
  filepath: data/08_reporting/design_scores.png
  versioned: true
  metadata: {kedro-viz: {layer: reporting}, export: figures/design_scores.png}

cap_sensitivity_figure:
  type: srjpe.project.datasets.Figure
  filepath: data/08_reporting/cap_sensitivity.png
  versioned: true
  metadata: {kedro-viz: {layer: reporting}, export: figures/cap_sensitivity.png}
