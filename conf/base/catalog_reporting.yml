report:
  type: srjpe.project.datasets.Text
  filepath: data/08_reporting/report.html
  versioned: true
  metadata: {kedro-viz: {layer: reporting}, export: report.html}

provenance:
  type: srjpe.project.run.provenance.Provenance
  metadata: {kedro-viz: {layer: submodels}}

scored_fits:
  type: srjpe.project.datasets.WhereMade
  datasets:
    [pcap_fits, plad_fits, stock_recruit_fits, inseason_fits, inseason_rivals, survival_fits, travel_time_fits,
     rearing_fits, pcap_candidates, plad_candidates, stock_recruit_candidates, inseason_candidates,
     survival_candidates, rearing_candidates]
  metadata: {kedro-viz: {layer: reporting}}

hindcast_and_scenarios:
  type: srjpe.project.datasets.WhereMade
  datasets:
    [hindcast_scores, hindcast_calibration_figure, mainstem_timing_figure, arrival_scores, scenarios,
     hindcast_patchy_scores, hidden_weeks_scores, cwt_scores, cwt_check_figure, adult_scores, adult_check_figure]
  metadata: {kedro-viz: {layer: reporting}}

forecast_change:
  type: srjpe.project.datasets.Table
  filepath: data/08_reporting/forecast_change.parquet
  versioned: true
  metadata: {kedro-viz: {layer: reporting}, export: forecast_change.csv}

season_flags:
  type: srjpe.project.datasets.Table
  filepath: data/08_reporting/season_flags.parquet
  versioned: true
  metadata: {kedro-viz: {layer: reporting}, export: season_flags.csv}

creek_dates:
  type: srjpe.project.datasets.Table
  filepath: data/08_reporting/creek_dates.parquet
  versioned: true
  metadata: {kedro-viz: {layer: reporting}, export: creek_dates.csv}

entered_delta:
  type: srjpe.project.datasets.Table
  filepath: data/08_reporting/entered_delta.parquet
  versioned: true
  metadata: {kedro-viz: {layer: reporting}, export: entered_delta.csv}

ranks:
  type: srjpe.project.datasets.Table
  filepath: data/08_reporting/ranks.parquet
  versioned: true
  metadata: {kedro-viz: {layer: reporting}, export: ranks.csv}

fit_diagnostics:
  type: srjpe.project.datasets.Table
  filepath: data/08_reporting/fit_diagnostics.parquet
  versioned: true
  metadata: {kedro-viz: {layer: reporting}}

model_comparison:
  type: srjpe.project.datasets.Table
  filepath: data/08_reporting/model_comparison.parquet
  versioned: true
  metadata: {kedro-viz: {layer: reporting}}

forecast_figure:
  type: srjpe.project.datasets.Figure
  filepath: data/08_reporting/forecast_figure.png
  versioned: true
  metadata: {kedro-viz: {layer: reporting}, export: figures/forecast.png}

delta_history_figure:
  type: srjpe.project.datasets.Figure
  filepath: data/08_reporting/delta_history_figure.png
  versioned: true
  metadata: {kedro-viz: {layer: reporting}, export: figures/delta_history.png}

totals_figure:
  type: srjpe.project.datasets.Figure
  filepath: data/08_reporting/totals_figure.png
  versioned: true
  metadata: {kedro-viz: {layer: reporting}, export: figures/totals.png}

estimators_figure:
  type: srjpe.project.datasets.Figure
  filepath: data/08_reporting/estimators_figure.png
  versioned: true
  metadata: {kedro-viz: {layer: reporting}, export: figures/estimators.png}

arrival_figure:
  type: srjpe.project.datasets.Figure
  filepath: data/08_reporting/arrival_figure.png
  versioned: true
  metadata: {kedro-viz: {layer: reporting}, export: figures/arrival.png}

evidence_figure:
  type: srjpe.project.datasets.Figure
  filepath: data/08_reporting/evidence_figure.png
  versioned: true
  metadata: {kedro-viz: {layer: reporting}, export: figures/evidence.png}

trial_precision_figure:
  type: srjpe.project.datasets.Figure
  filepath: data/08_reporting/trial_precision_figure.png
  versioned: true
  metadata: {kedro-viz: {layer: reporting}, export: figures/trial_precision.png}

site_effects_figure:
  type: srjpe.project.datasets.Figure
  filepath: data/08_reporting/site_effects_figure.png
  versioned: true
  metadata: {kedro-viz: {layer: reporting}, export: figures/site_effects.png}

capture_by_flow_figure:
  type: srjpe.project.datasets.Figure
  filepath: data/08_reporting/capture_by_flow_figure.png
  versioned: true
  metadata: {kedro-viz: {layer: reporting}, export: figures/capture_by_flow.png}

capture_by_length_figure:
  type: srjpe.project.datasets.Figure
  filepath: data/08_reporting/capture_by_length_figure.png
  versioned: true
  metadata: {kedro-viz: {layer: reporting}, export: figures/capture_by_length.png}

capture_by_origin_figure:
  type: srjpe.project.datasets.Figure
  filepath: data/08_reporting/capture_by_origin_figure.png
  versioned: true
  metadata: {kedro-viz: {layer: reporting}, export: figures/capture_by_origin.png}

site_year_figure:
  type: srjpe.project.datasets.Figure
  filepath: data/08_reporting/site_year_figure.png
  versioned: true
  metadata: {kedro-viz: {layer: reporting}, export: figures/site_year.png}

spring_share_figure:
  type: srjpe.project.datasets.Figure
  filepath: data/08_reporting/spring_share_figure.png
  versioned: true
  metadata: {kedro-viz: {layer: reporting}, export: figures/spring_share.png}

annual_abundance_figure:
  type: srjpe.project.datasets.Figure
  filepath: data/08_reporting/annual_abundance_figure.png
  versioned: true
  metadata: {kedro-viz: {layer: reporting}, export: figures/annual_abundance.png}

annual_spring_figure:
  type: srjpe.project.datasets.Figure
  filepath: data/08_reporting/annual_spring_figure.png
  versioned: true
  metadata: {kedro-viz: {layer: reporting}, export: figures/annual_spring.png}

upper_against_lower_figure:
  type: srjpe.project.datasets.Figure
  filepath: data/08_reporting/upper_against_lower_figure.png
  versioned: true
  metadata: {kedro-viz: {layer: reporting}, export: figures/upper_against_lower.png}

stock_recruit_figure:
  type: srjpe.project.datasets.Figure
  filepath: data/08_reporting/stock_recruit_figure.png
  versioned: true
  metadata: {kedro-viz: {layer: reporting}, export: figures/stock_recruit.png}

run_timing_figure:
  type: srjpe.project.datasets.Figure
  filepath: data/08_reporting/run_timing_figure.png
  versioned: true
  metadata: {kedro-viz: {layer: reporting}, export: figures/run_timing.png}

timing_and_length_figure:
  type: srjpe.project.datasets.Figure
  filepath: data/08_reporting/timing_and_length_figure.png
  versioned: true
  metadata: {kedro-viz: {layer: reporting}, export: figures/timing_and_length.png}

survival_figure:
  type: srjpe.project.datasets.Figure
  filepath: data/08_reporting/survival_figure.png
  versioned: true
  metadata: {kedro-viz: {layer: reporting}, export: figures/survival.png}

survival_by_length_figure:
  type: srjpe.project.datasets.Figure
  filepath: data/08_reporting/survival_by_length_figure.png
  versioned: true
  metadata: {kedro-viz: {layer: reporting}, export: figures/survival_by_length.png}

survival_by_flow_figure:
  type: srjpe.project.datasets.Figure
  filepath: data/08_reporting/survival_by_flow_figure.png
  versioned: true
  metadata: {kedro-viz: {layer: reporting}, export: figures/survival_by_flow.png}

survival_by_week_figure:
  type: srjpe.project.datasets.Figure
  filepath: data/08_reporting/survival_by_week_figure.png
  versioned: true
  metadata: {kedro-viz: {layer: reporting}, export: figures/survival_by_week.png}

travel_time_by_length_figure:
  type: srjpe.project.datasets.Figure
  filepath: data/08_reporting/travel_time_by_length_figure.png
  versioned: true
  metadata: {kedro-viz: {layer: reporting}, export: figures/travel_time_by_length.png}

travel_time_by_flow_figure:
  type: srjpe.project.datasets.Figure
  filepath: data/08_reporting/travel_time_by_flow_figure.png
  versioned: true
  metadata: {kedro-viz: {layer: reporting}, export: figures/travel_time_by_flow.png}

travel_time_by_week_figure:
  type: srjpe.project.datasets.Figure
  filepath: data/08_reporting/travel_time_by_week_figure.png
  versioned: true
  metadata: {kedro-viz: {layer: reporting}, export: figures/travel_time_by_week.png}

updates_figure:
  type: srjpe.project.datasets.Figure
  filepath: data/08_reporting/updates_figure.png
  versioned: true
  metadata: {kedro-viz: {layer: reporting}, export: figures/updates.png}

priors_pcap_figure:
  type: srjpe.project.datasets.Figure
  filepath: data/08_reporting/priors_pcap_figure.png
  versioned: true
  metadata: {kedro-viz: {layer: reporting}, export: figures/priors_pcap.png, optional: true}

priors_abundance_figure:
  type: srjpe.project.datasets.Figure
  filepath: data/08_reporting/priors_abundance_figure.png
  versioned: true
  metadata: {kedro-viz: {layer: reporting}, export: figures/priors_abundance.png, optional: true}

priors_plad_figure:
  type: srjpe.project.datasets.Figure
  filepath: data/08_reporting/priors_plad_figure.png
  versioned: true
  metadata: {kedro-viz: {layer: reporting}, export: figures/priors_plad.png, optional: true}

priors_stock_recruit_figure:
  type: srjpe.project.datasets.Figure
  filepath: data/08_reporting/priors_stock_recruit_figure.png
  versioned: true
  metadata: {kedro-viz: {layer: reporting}, export: figures/priors_stock_recruit.png, optional: true}

priors_inseason_figure:
  type: srjpe.project.datasets.Figure
  filepath: data/08_reporting/priors_inseason_figure.png
  versioned: true
  metadata: {kedro-viz: {layer: reporting}, export: figures/priors_inseason.png, optional: true}

priors_rearing_figure:
  type: srjpe.project.datasets.Figure
  filepath: data/08_reporting/priors_rearing_figure.png
  versioned: true
  metadata: {kedro-viz: {layer: reporting}, export: figures/priors_rearing.png, optional: true}

priors_survival_figure:
  type: srjpe.project.datasets.Figure
  filepath: data/08_reporting/priors_survival_figure.png
  versioned: true
  metadata: {kedro-viz: {layer: reporting}, export: figures/priors_survival.png, optional: true}

priors_travel_time_figure:
  type: srjpe.project.datasets.Figure
  filepath: data/08_reporting/priors_travel_time_figure.png
  versioned: true
  metadata: {kedro-viz: {layer: reporting}, export: figures/priors_travel_time.png, optional: true}
