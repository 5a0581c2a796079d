evidence:
  type: srjpe.project.datasets.Table
  filepath: data/06_forecast/evidence.parquet
  versioned: true
  metadata: {kedro-viz: {layer: forecast}, export: evidence.csv}

migration_draws:
  type: srjpe.project.datasets.Draws
  filepath: data/06_forecast/migration_draws.nc
  versioned: true
  metadata: {kedro-viz: {layer: forecast}}

migration:
  type: srjpe.project.datasets.Table
  filepath: data/06_forecast/migration.parquet
  versioned: true
  metadata: {kedro-viz: {layer: forecast}, export: migration.csv}

jpe:
  type: srjpe.project.datasets.Table
  filepath: data/06_forecast/jpe.parquet
  versioned: true
  metadata: {kedro-viz: {layer: forecast}, export: jpe.csv}

srjpe_fits:
  type: srjpe.project.datasets.ModelFits
  filepath: data/06_forecast/srjpe_fits.nc
  versioned: true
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
    [pcap_fits, pcap_before_season, abundance_fits, plad_fits, survival_fits, travel_time_fits,
     stock_recruit_fits, null_stock_recruit_fits, inseason_fits, season_fits, srjpe_fits]
  metadata: {kedro-viz: {layer: forecast}}
