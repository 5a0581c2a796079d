# --- hindcast ---

hindcast_dates:
  type: srjpe.project.datasets.Table
  filepath: data/07_evaluation/hindcast_dates.parquet
  versioned: true
  metadata: {kedro-viz: {layer: evaluation}}

adult_check:
  type: srjpe.project.datasets.Table
  filepath: data/07_evaluation/adult_check.parquet
  versioned: true
  metadata: {kedro-viz: {layer: evaluation}, export: adult_check.csv}

adult_check_later:
  type: srjpe.project.datasets.Table
  filepath: data/07_evaluation/adult_check_later.parquet
  versioned: true
  metadata: {kedro-viz: {layer: evaluation}, export: adult_check_later.csv}

adult_scores:
  type: srjpe.project.datasets.Table
  filepath: data/07_evaluation/adult_scores.parquet
  versioned: true
  metadata: {kedro-viz: {layer: evaluation}, export: adult_scores.csv}

adult_check_figure:
  type: srjpe.project.datasets.Figure
  filepath: data/08_reporting/adult_check_figure.png
  versioned: true
  metadata: {kedro-viz: {layer: reporting}, export: figures/adult_check.png}

hindcast_catch:
  type: srjpe.project.datasets.Table
  filepath: data/07_evaluation/hindcast_catch.parquet
  versioned: true
  metadata: {kedro-viz: {layer: evaluation}}

hindcast_group_catch:
  type: srjpe.project.datasets.Table
  filepath: data/07_evaluation/hindcast_group_catch.parquet
  versioned: true
  metadata: {kedro-viz: {layer: evaluation}}

hindcast_group_trials:
  type: srjpe.project.datasets.Table
  filepath: data/07_evaluation/hindcast_group_trials.parquet
  versioned: true
  metadata: {kedro-viz: {layer: evaluation}}

hindcast_trials:
  type: srjpe.project.datasets.Table
  filepath: data/07_evaluation/hindcast_trials.parquet
  versioned: true
  metadata: {kedro-viz: {layer: evaluation}}

hindcast_patterns:
  type: srjpe.project.datasets.Draws
  filepath: data/07_evaluation/hindcast_patterns.nc
  versioned: true
  save_args: {rounded: true}
  metadata: {kedro-viz: {layer: evaluation}}

hindcast_sampling:
  type: srjpe.project.datasets.Table
  filepath: data/07_evaluation/hindcast_sampling.parquet
  versioned: true
  metadata: {kedro-viz: {layer: evaluation}}

hindcast_abundance:
  type: srjpe.project.datasets.Draws
  filepath: data/07_evaluation/hindcast_abundance.nc
  versioned: true
  save_args: {rounded: true}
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

hindcast_patchy_forecasts:
  type: srjpe.project.datasets.Table
  filepath: data/07_evaluation/hindcast_patchy_forecasts.parquet
  versioned: true
  metadata: {kedro-viz: {layer: evaluation}, export: hindcast_patchy_forecasts.csv}

hindcast_patchy_scores:
  type: srjpe.project.datasets.Table
  filepath: data/07_evaluation/hindcast_patchy_scores.parquet
  versioned: true
  metadata: {kedro-viz: {layer: evaluation}, export: hindcast_patchy_scores.csv}

hidden_weeks:
  type: srjpe.project.datasets.Table
  filepath: data/07_evaluation/hidden_weeks.parquet
  versioned: true
  metadata: {kedro-viz: {layer: evaluation}, export: hidden_weeks.csv}

hidden_weeks_scores:
  type: srjpe.project.datasets.Table
  filepath: data/07_evaluation/hidden_weeks_scores.parquet
  versioned: true
  metadata: {kedro-viz: {layer: evaluation}, export: hidden_weeks_scores.csv}

# --- scenarios ---

null_survival_fits:
  type: srjpe.project.datasets.ModelFits
  filepath: data/07_evaluation/null_survival_fits.nc
  versioned: true
  save_args: {rounded: true}
  metadata: {kedro-viz: {layer: evaluation}, compared: false}

null_rearing_fits:
  type: srjpe.project.datasets.ModelFits
  filepath: data/07_evaluation/null_rearing_fits.nc
  versioned: true
  save_args: {rounded: true}
  metadata: {kedro-viz: {layer: evaluation}, compared: false}

null_timing_fits:
  type: srjpe.project.datasets.Draws
  filepath: data/07_evaluation/null_timing_fits.nc
  versioned: true
  save_args: {rounded: true}
  metadata: {kedro-viz: {layer: evaluation}}

null_share_passed:
  type: srjpe.project.datasets.Table
  filepath: data/07_evaluation/null_share_passed.parquet
  versioned: true
  metadata: {kedro-viz: {layer: evaluation}}

null_migration_draws:
  type: srjpe.project.datasets.Draws
  filepath: data/07_evaluation/null_migration_draws.nc
  versioned: true
  save_args: {rounded: true}
  metadata: {kedro-viz: {layer: evaluation}}

null_migration:
  type: srjpe.project.datasets.Table
  filepath: data/07_evaluation/null_migration.parquet
  versioned: true
  metadata: {kedro-viz: {layer: evaluation}}

cases_from_spawners:
  type: srjpe.project.datasets.Table
  filepath: data/07_evaluation/cases_from_spawners.parquet
  versioned: true
  metadata: {kedro-viz: {layer: evaluation}}

scenarios:
  type: srjpe.project.datasets.Table
  filepath: data/07_evaluation/scenarios.parquet
  versioned: true
  metadata: {kedro-viz: {layer: evaluation}, export: scenarios.csv}

# --- estimators ---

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
  save_args: {rounded: true}
  metadata: {kedro-viz: {layer: evaluation}, compared: false}

tspde_fits:
  type: srjpe.project.datasets.ModelFits
  filepath: data/07_evaluation/tspde_fits.nc
  versioned: true
  save_args: {rounded: true}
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

# --- design ---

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

# --- flow_effect ---

flow_effect_fits:
  type: srjpe.project.datasets.ModelFits
  filepath: data/07_evaluation/flow_effect_fits.nc
  versioned: true
  save_args: {rounded: true}
  metadata: {kedro-viz: {layer: evaluation}}

flow_effects:
  type: srjpe.project.datasets.Table
  filepath: data/07_evaluation/flow_effects.parquet
  versioned: true
  metadata: {kedro-viz: {layer: evaluation}, export: flow_effects.csv}

flow_effects_figure:
  type: srjpe.project.datasets.Figure
  filepath: data/08_reporting/flow_effects.png
  versioned: true
  metadata: {kedro-viz: {layer: reporting}, export: figures/flow_effects.png}
