rival_estimates:
  type: srjpe.project.datasets.Table
  filepath: data/07_evaluation/rival_estimates.parquet
  versioned: true
  metadata: {kedro-viz: {layer: evaluation}}

rival_weekly_abundance:
  type: srjpe.project.datasets.Table
  filepath: data/07_evaluation/rival_weekly_abundance.parquet
  versioned: true
  metadata: {kedro-viz: {layer: evaluation}, export: estimators_weekly.csv}

bt_spas_fits:
  type: srjpe.project.datasets.ModelFits
  filepath: data/07_evaluation/bt_spas_fits.nc
  versioned: true
  metadata: {kedro-viz: {layer: evaluation}, compared: false}

tspde_fits:
  type: srjpe.project.datasets.ModelFits
  filepath: data/07_evaluation/tspde_fits.nc
  versioned: true
  metadata: {kedro-viz: {layer: evaluation}, compared: false}

estimator_table:
  type: srjpe.project.datasets.Table
  filepath: data/07_evaluation/estimator_table.parquet
  versioned: true
  metadata: {kedro-viz: {layer: evaluation}, export: estimators.csv}

estimator_spread:
  type: srjpe.project.datasets.Table
  filepath: data/07_evaluation/estimator_spread.parquet
  versioned: true
  metadata: {kedro-viz: {layer: evaluation}, export: estimators_cv.csv}

estimator_tests:
  type: srjpe.project.datasets.Table
  filepath: data/07_evaluation/estimator_tests.parquet
  versioned: true
  metadata: {kedro-viz: {layer: evaluation}, export: estimators_tests.csv}

efficiency_models:
  type: srjpe.project.datasets.Table
  filepath: data/07_evaluation/efficiency_models.parquet
  versioned: true
  metadata: {kedro-viz: {layer: evaluation}, export: efficiency_models.csv}

efficiency_terms:
  type: srjpe.project.datasets.Table
  filepath: data/07_evaluation/efficiency_terms.parquet
  versioned: true
  metadata: {kedro-viz: {layer: evaluation}, export: efficiency_terms.csv}

efficiency_trials:
  type: srjpe.project.datasets.Table
  filepath: data/07_evaluation/efficiency_trials.parquet
  versioned: true
  metadata: {kedro-viz: {layer: evaluation}}

estimators_annual_figure:
  type: srjpe.project.datasets.Figure
  filepath: data/08_reporting/estimators_annual_figure.png
  versioned: true
  metadata: {kedro-viz: {layer: reporting}, export: figures/estimators_annual.png}

estimators_ratio_figure:
  type: srjpe.project.datasets.Figure
  filepath: data/08_reporting/estimators_ratio_figure.png
  versioned: true
  metadata: {kedro-viz: {layer: reporting}, export: figures/estimators_ratio.png}

estimators_spawner_figure:
  type: srjpe.project.datasets.Figure
  filepath: data/08_reporting/estimators_spawner_figure.png
  versioned: true
  metadata: {kedro-viz: {layer: reporting}, export: figures/estimators_spawner.png}

estimators_efficiency_figure:
  type: srjpe.project.datasets.Figure
  filepath: data/08_reporting/estimators_efficiency_figure.png
  versioned: true
  metadata: {kedro-viz: {layer: reporting}, export: figures/estimators_efficiency.png}
