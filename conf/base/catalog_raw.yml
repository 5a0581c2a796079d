# The imported tables. The `data_version` parameter chooses their version.
# Those that enter late have no Kedro-Viz layer, so each is drawn beside the step that reads it.

catch:
  type: srjpe.project.datasets.RawTable
  filepath: data/01_raw/catch.parquet
  validator: srjpe.data.schemas.CATCH
  metadata: {kedro-viz: {layer: raw}}

trap_visits:
  type: srjpe.project.datasets.RawTable
  filepath: data/01_raw/trap_visits.parquet
  validator: srjpe.data.schemas.TRAP_VISITS
  metadata: {kedro-viz: {layer: raw}}

releases:
  type: srjpe.project.datasets.RawTable
  filepath: data/01_raw/releases.parquet
  validator: srjpe.data.schemas.RELEASES
  metadata: {kedro-viz: {layer: raw}}

recaptures:
  type: srjpe.project.datasets.RawTable
  filepath: data/01_raw/recaptures.parquet
  validator: srjpe.data.schemas.RECAPTURES
  metadata: {kedro-viz: {layer: raw}}

environment:
  type: srjpe.project.datasets.RawTable
  filepath: data/01_raw/environment.parquet
  validator: srjpe.data.schemas.ENVIRONMENT
  metadata: {kedro-viz: {layer: raw}}

site_lookup:
  type: srjpe.project.datasets.RawTable
  filepath: data/01_raw/site_lookup.parquet
  validator: srjpe.data.schemas.SITE_LOOKUP
  metadata: {kedro-viz: {layer: raw}}

yearling_cutoffs:
  type: srjpe.project.datasets.RawTable
  filepath: data/01_raw/yearling_cutoffs.parquet
  validator: srjpe.data.schemas.YEARLING_CUTOFFS
  metadata: {kedro-viz: {layer: raw}}

cap_overrides:
  type: srjpe.project.datasets.RawTable
  filepath: data/01_raw/cap_overrides.parquet
  validator: srjpe.data.schemas.CAP_OVERRIDES

adults:
  type: srjpe.project.datasets.RawTable
  filepath: data/01_raw/adults.parquet
  validator: srjpe.data.schemas.ADULTS

returns:
  type: srjpe.project.datasets.RawTable
  filepath: data/01_raw/returns.parquet
  validator: srjpe.data.schemas.RETURNS

spawner_covariates:
  type: srjpe.project.datasets.RawTable
  filepath: data/01_raw/spawner_covariates.parquet
  validator: srjpe.data.schemas.SPAWNER_COVARIATES

forecast_covariates:
  type: srjpe.project.datasets.RawTable
  filepath: data/01_raw/forecast_covariates.parquet
  validator: srjpe.data.schemas.FORECAST_COVARIATES

excluded_adult_years:
  type: srjpe.project.datasets.RawTable
  filepath: data/01_raw/excluded_adult_years.parquet
  validator: srjpe.data.schemas.EXCLUDED_ADULT_YEARS

excluded_trap_years:
  type: srjpe.project.datasets.RawTable
  filepath: data/01_raw/excluded_trap_years.parquet
  validator: srjpe.data.schemas.EXCLUDED_TRAP_YEARS

hatchery_releases:
  type: srjpe.project.datasets.RawTable
  filepath: data/01_raw/hatchery_releases.parquet
  validator: srjpe.data.schemas.HATCHERY_RELEASES

genetics:
  type: srjpe.project.datasets.RawTable
  filepath: data/01_raw/genetics.parquet
  validator: srjpe.data.schemas.GENETICS
  metadata: {kedro-viz: {layer: raw}}

tagged_sacramento:
  type: srjpe.project.datasets.RawTable
  filepath: data/01_raw/tagged_sacramento.parquet
  validator: srjpe.data.schemas.TAGGED_SACRAMENTO

tagged_tributaries:
  type: srjpe.project.datasets.RawTable
  filepath: data/01_raw/tagged_tributaries.parquet
  validator: srjpe.data.schemas.TAGGED_TRIBUTARIES

detections_sacramento:
  type: srjpe.project.datasets.RawTable
  filepath: data/01_raw/detections_sacramento.parquet
  validator: srjpe.data.schemas.DETECTIONS_SACRAMENTO

detections_butte:
  type: srjpe.project.datasets.RawTable
  filepath: data/01_raw/detections_butte.parquet
  validator: srjpe.data.schemas.DETECTIONS_BUTTE

detections_feather:
  type: srjpe.project.datasets.RawTable
  filepath: data/01_raw/detections_feather.parquet
  validator: srjpe.data.schemas.DETECTIONS_FEATHER

sites:
  type: srjpe.project.datasets.RawTable
  filepath: data/01_raw/sites.parquet
  validator: srjpe.data.schemas.SITES
  metadata: {kedro-viz: {layer: raw}}

user_covariates:
  type: srjpe.project.datasets.RawTable
  filepath: data/01_raw/user_covariates.parquet
  validator: srjpe.data.schemas.USER_COVARIATES

cwt_releases:
  type: srjpe.project.datasets.RawTable
  filepath: data/01_raw/cwt_releases.parquet
  validator: srjpe.data.schemas.CWT_RELEASES

cwt_recoveries:
  type: srjpe.project.datasets.RawTable
  filepath: data/01_raw/cwt_recoveries.parquet
  validator: srjpe.data.schemas.CWT_RECOVERIES

daily_flow:
  type: srjpe.project.datasets.RawTable
  filepath: data/01_raw/daily_flow.parquet
  validator: srjpe.data.schemas.DAILY_FLOW

gauges:
  type: srjpe.project.datasets.RawTable
  filepath: data/01_raw/gauges.parquet
  validator: srjpe.data.schemas.GAUGES

daily_temperature:
  type: srjpe.project.datasets.RawTable
  filepath: data/01_raw/daily_temperature.parquet
  validator: srjpe.data.schemas.DAILY_TEMPERATURE

temperature_gauges:
  type: srjpe.project.datasets.RawTable
  filepath: data/01_raw/temperature_gauges.parquet
  validator: srjpe.data.schemas.TEMPERATURE_GAUGES
