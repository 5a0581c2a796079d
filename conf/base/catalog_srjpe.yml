# --- survival ---

survival_fits:
  type: srjpe.project.datasets.ModelFits
  filepath: data/05_submodels/survival_fits.nc
  versioned: true
  save_args: {rounded: true}
  metadata: {kedro-viz: {layer: submodels}}

travel_time_fits:
  type: srjpe.project.datasets.ModelFits
  filepath: data/05_submodels/travel_time_fits.nc
  versioned: true
  save_args: {rounded: true}
  metadata: {kedro-viz: {layer: submodels}}

survival_candidates:
  type: srjpe.project.datasets.ModelFits
  filepath: data/07_evaluation/survival_candidates.nc
  versioned: true
  save_args: {rounded: true}
  metadata: {kedro-viz: {layer: evaluation}}

release_flows:
  type: srjpe.project.datasets.Table
  filepath: data/02_weekly/release_flows.parquet
  versioned: true
  metadata: {kedro-viz: {layer: submodels}}

route_flows:
  type: srjpe.project.datasets.Table
  filepath: data/02_weekly/route_flows.parquet
  versioned: true
  metadata: {kedro-viz: {layer: submodels}}

cwt_cohorts:
  type: srjpe.project.datasets.Table
  filepath: data/05_submodels/cwt_cohorts.parquet
  versioned: true
  metadata: {kedro-viz: {layer: submodels}, export: cwt_cohorts.csv}

season_migration:
  type: srjpe.project.datasets.Table
  filepath: data/06_forecast/season_migration.parquet
  versioned: true
  metadata: {kedro-viz: {layer: forecast}, export: season_migration.csv}

delta_uncertainty:
  type: srjpe.project.datasets.Table
  filepath: data/06_forecast/delta_uncertainty.parquet
  versioned: true
  metadata: {kedro-viz: {layer: forecast}, export: delta_uncertainty.csv}

cwt_check:
  type: srjpe.project.datasets.Table
  filepath: data/07_evaluation/cwt_check.parquet
  versioned: true
  metadata: {kedro-viz: {layer: evaluation}, export: cwt_check.csv}

cwt_scores:
  type: srjpe.project.datasets.Table
  filepath: data/07_evaluation/cwt_scores.parquet
  versioned: true
  metadata: {kedro-viz: {layer: evaluation}, export: cwt_scores.csv}

delta_uncertainty_figure:
  type: srjpe.project.datasets.Figure
  filepath: data/08_reporting/delta_uncertainty_figure.png
  versioned: true
  metadata: {kedro-viz: {layer: reporting}, export: figures/delta_uncertainty.png}

cwt_check_figure:
  type: srjpe.project.datasets.Figure
  filepath: data/08_reporting/cwt_check_figure.png
  versioned: true
  metadata: {kedro-viz: {layer: reporting}, export: figures/cwt_check.png}

# --- stock_recruit ---

broods:
  type: srjpe.project.datasets.Table
  filepath: data/05_submodels/broods.parquet
  versioned: true
  metadata: {kedro-viz: {layer: submodels}, export: broods.csv}

stock_recruit_fits:
  type: srjpe.project.datasets.ModelFits
  filepath: data/05_submodels/stock_recruit_fits.nc
  versioned: true
  save_args: {rounded: true}
  metadata: {kedro-viz: {layer: submodels}}

null_stock_recruit_fits:
  type: srjpe.project.datasets.ModelFits
  filepath: data/05_submodels/null_stock_recruit_fits.nc
  versioned: true
  save_args: {rounded: true}
  metadata: {kedro-viz: {layer: submodels}, compared: false}

stock_recruit_candidates:
  type: srjpe.project.datasets.ModelFits
  filepath: data/07_evaluation/stock_recruit_candidates.nc
  versioned: true
  save_args: {rounded: true}
  metadata: {kedro-viz: {layer: evaluation}}

# --- rearing ---

scope:
  type: srjpe.project.datasets.Table
  filepath: data/05_submodels/scope.parquet
  versioned: true
  metadata: {kedro-viz: {layer: submodels}, optional: true}

all_broods:
  type: srjpe.project.datasets.Table
  filepath: data/05_submodels/all_broods.parquet
  versioned: true
  metadata: {kedro-viz: {layer: submodels}}

rearing_broods:
  type: srjpe.project.datasets.Table
  filepath: data/05_submodels/rearing_broods.parquet
  versioned: true
  metadata: {kedro-viz: {layer: submodels}, export: rearing_broods.csv, optional: true}

rearing_weeks:
  type: srjpe.project.datasets.Table
  filepath: data/05_submodels/rearing_weeks.parquet
  versioned: true
  metadata: {kedro-viz: {layer: submodels}, optional: true}

rearing_fits:
  type: srjpe.project.datasets.ModelFits
  filepath: data/05_submodels/rearing_fits.nc
  versioned: true
  save_args: {rounded: true}
  metadata: {kedro-viz: {layer: submodels}, optional: true}

rearing_candidates:
  type: srjpe.project.datasets.ModelFits
  filepath: data/07_evaluation/rearing_candidates.nc
  versioned: true
  save_args: {rounded: true}
  metadata: {kedro-viz: {layer: evaluation}}

delta_history:
  type: srjpe.project.datasets.Table
  filepath: data/06_forecast/delta_history.parquet
  versioned: true
  metadata: {kedro-viz: {layer: submodels}, export: delta_history.csv}

return_rates:
  type: srjpe.project.datasets.Table
  filepath: data/05_submodels/return_rates.parquet
  versioned: true
  metadata: {kedro-viz: {layer: submodels}, export: return_rates.csv}

return_rates_figure:
  type: srjpe.project.datasets.Figure
  filepath: data/08_reporting/return_rates_figure.png
  versioned: true
  metadata: {kedro-viz: {layer: reporting}, export: figures/return_rates.png}

# --- run_timing ---

inseason_fits:
  type: srjpe.project.datasets.ModelFits
  filepath: data/05_submodels/run_timing_fits.nc
  versioned: true
  save_args: {rounded: true}
  metadata: {kedro-viz: {layer: submodels}}

inseason_rivals:
  type: srjpe.project.datasets.ModelFits
  filepath: data/05_submodels/run_timing_rivals.nc
  versioned: true
  save_args: {rounded: true}
  metadata: {kedro-viz: {layer: submodels}}

inseason_candidates:
  type: srjpe.project.datasets.ModelFits
  filepath: data/07_evaluation/inseason_candidates.nc
  versioned: true
  save_args: {rounded: true}
  metadata: {kedro-viz: {layer: evaluation}}

# --- season ---

season_dates:
  type: srjpe.project.datasets.Table
  filepath: data/05_submodels/season_dates.parquet
  versioned: true
  metadata: {kedro-viz: {layer: submodels}}

season_year:
  type: srjpe.project.datasets.Table
  filepath: data/05_submodels/season_year.parquet
  versioned: true
  metadata: {kedro-viz: {layer: submodels}}

season_catch:
  type: srjpe.project.datasets.Table
  filepath: data/05_submodels/season_catch.parquet
  versioned: true
  metadata: {kedro-viz: {layer: submodels}}

season_group_catch:
  type: srjpe.project.datasets.Table
  filepath: data/05_submodels/season_group_catch.parquet
  versioned: true
  metadata: {kedro-viz: {layer: submodels}}

season_group_trials:
  type: srjpe.project.datasets.Table
  filepath: data/05_submodels/season_group_trials.parquet
  versioned: true
  metadata: {kedro-viz: {layer: submodels}}

season_trials:
  type: srjpe.project.datasets.Table
  filepath: data/05_submodels/season_trials.parquet
  versioned: true
  metadata: {kedro-viz: {layer: submodels}}

season_pcap:
  type: srjpe.project.datasets.Draws
  filepath: data/05_submodels/season_pcap.nc
  versioned: true
  metadata: {kedro-viz: {layer: submodels}}

season_sampling:
  type: srjpe.project.datasets.Table
  filepath: data/05_submodels/season_sampling.parquet
  versioned: true
  metadata: {kedro-viz: {layer: submodels}}

season_abundance:
  type: srjpe.project.datasets.Draws
  filepath: data/05_submodels/season_abundance.nc
  versioned: true
  metadata: {kedro-viz: {layer: submodels}}

season_plad:
  type: srjpe.project.datasets.Draws
  filepath: data/05_submodels/season_plad.nc
  versioned: true
  metadata: {kedro-viz: {layer: submodels}}

season_to_date:
  type: srjpe.project.datasets.Table
  filepath: data/05_submodels/season_to_date.parquet
  versioned: true
  metadata: {kedro-viz: {layer: submodels}, export: season_to_date.csv}

season_weeks:
  type: srjpe.project.datasets.Table
  filepath: data/05_submodels/season_weeks.parquet
  versioned: true
  metadata: {kedro-viz: {layer: submodels}, export: season_weeks.csv}

season_fits:
  type: srjpe.project.datasets.ModelFits
  filepath: data/05_submodels/season_fits.nc
  versioned: true
  save_args: {rounded: [log_abundance, logit_p]}  # `spring` must match season_to_date
  metadata: {kedro-viz: {layer: submodels}}

# --- srjpe ---

from_spawners:
  type: srjpe.project.datasets.Table
  filepath: data/06_forecast/from_spawners.parquet
  versioned: true
  metadata: {kedro-viz: {layer: forecast}}

share_passed:
  type: srjpe.project.datasets.Table
  filepath: data/06_forecast/share_passed.parquet
  versioned: true
  metadata: {kedro-viz: {layer: forecast}}

evidence:
  type: srjpe.project.datasets.Table
  filepath: data/06_forecast/evidence.parquet
  versioned: true
  metadata: {kedro-viz: {layer: forecast}, export: evidence.csv}

migration_draws:
  type: srjpe.project.datasets.Draws
  filepath: data/06_forecast/migration_draws.nc
  versioned: true
  save_args: {rounded: true}
  metadata: {kedro-viz: {layer: forecast}}

migration:
  type: srjpe.project.datasets.Table
  filepath: data/06_forecast/migration.parquet
  versioned: true
  metadata: {kedro-viz: {layer: forecast}, export: migration.csv}

forecast_draws:
  type: srjpe.project.datasets.Draws
  filepath: data/06_forecast/forecast_draws.nc
  versioned: true
  save_args: {rounded: [weekly_trap, weekly_delta, weekly_total_trap, weekly_total_delta]}
  metadata: {kedro-viz: {layer: forecast}}

jpe:
  type: srjpe.project.datasets.Table
  filepath: data/06_forecast/jpe.parquet
  versioned: true
  metadata: {kedro-viz: {layer: forecast}, export: jpe.csv}

srjpe_fits:
  type: srjpe.project.datasets.ModelFits
  filepath: data/06_forecast/srjpe_fits.nc
  versioned: true
  save_args: {rounded: true}
  metadata: {kedro-viz: {layer: forecast}}

hatchery:
  type: srjpe.project.datasets.Table
  filepath: data/06_forecast/hatchery.parquet
  versioned: true
  metadata: {kedro-viz: {layer: forecast}, export: hatchery.csv}

cautions:
  type: srjpe.project.datasets.Table
  filepath: data/06_forecast/cautions.parquet
  versioned: true
  metadata: {kedro-viz: {layer: forecast}, export: cautions.csv}

forecast_fits:
  type: srjpe.project.datasets.WhereMade
  datasets:
    [pcap_fits, pcap_before_season, site_patterns, abundance_fits, plad_fits, survival_fits, travel_time_fits,
     stock_recruit_fits, null_stock_recruit_fits, rearing_fits, inseason_fits, season_fits, srjpe_fits]
  metadata: {kedro-viz: {layer: submodels}}

jpe_draws:
  type: srjpe.project.datasets.Table
  filepath: data/06_forecast/jpe_draws.parquet
  versioned: true
  metadata: {kedro-viz: {layer: forecast}, export: jpe_draws.csv}

loss_limits:
  type: srjpe.project.datasets.Table
  filepath: data/06_forecast/loss_limits.parquet
  versioned: true
  metadata: {kedro-viz: {layer: forecast}, export: loss_limits.csv}

# --- approvals ---

fit_status:
  type: srjpe.project.datasets.FitStatus
  metadata: {kedro-viz: {layer: submodels}}
