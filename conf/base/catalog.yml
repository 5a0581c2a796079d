# The imported tables. The `data_version` parameter chooses their version.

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
  metadata: {kedro-viz: {layer: raw}}

adults:
  type: srjpe.project.datasets.RawTable
  filepath: data/01_raw/adults.parquet
  validator: srjpe.data.schemas.ADULTS
  metadata: {kedro-viz: {layer: raw}}

spawner_covariates:
  type: srjpe.project.datasets.RawTable
  filepath: data/01_raw/spawner_covariates.parquet
  validator: srjpe.data.schemas.SPAWNER_COVARIATES
  metadata: {kedro-viz: {layer: raw}}

forecast_covariates:
  type: srjpe.project.datasets.RawTable
  filepath: data/01_raw/forecast_covariates.parquet
  validator: srjpe.data.schemas.FORECAST_COVARIATES
  metadata: {kedro-viz: {layer: raw}}

excluded_adult_years:
  type: srjpe.project.datasets.RawTable
  filepath: data/01_raw/excluded_adult_years.parquet
  validator: srjpe.data.schemas.EXCLUDED_ADULT_YEARS
  metadata: {kedro-viz: {layer: raw}}

excluded_trap_years:
  type: srjpe.project.datasets.RawTable
  filepath: data/01_raw/excluded_trap_years.parquet
  validator: srjpe.data.schemas.EXCLUDED_TRAP_YEARS
  metadata: {kedro-viz: {layer: raw}}

hatchery_releases:
  type: srjpe.project.datasets.RawTable
  filepath: data/01_raw/hatchery_releases.parquet
  validator: srjpe.data.schemas.HATCHERY_RELEASES
  metadata: {kedro-viz: {layer: raw}}

genetics:
  type: srjpe.project.datasets.RawTable
  filepath: data/01_raw/genetics.parquet
  validator: srjpe.data.schemas.GENETICS
  metadata: {kedro-viz: {layer: raw}}

tagged_sacramento:
  type: srjpe.project.datasets.RawTable
  filepath: data/01_raw/tagged_sacramento.parquet
  validator: srjpe.data.schemas.TAGGED_SACRAMENTO
  metadata: {kedro-viz: {layer: raw}}

tagged_tributaries:
  type: srjpe.project.datasets.RawTable
  filepath: data/01_raw/tagged_tributaries.parquet
  validator: srjpe.data.schemas.TAGGED_TRIBUTARIES
  metadata: {kedro-viz: {layer: raw}}

detections_sacramento:
  type: srjpe.project.datasets.RawTable
  filepath: data/01_raw/detections_sacramento.parquet
  validator: srjpe.data.schemas.DETECTIONS_SACRAMENTO
  metadata: {kedro-viz: {layer: raw}}

detections_butte:
  type: srjpe.project.datasets.RawTable
  filepath: data/01_raw/detections_butte.parquet
  validator: srjpe.data.schemas.DETECTIONS_BUTTE
  metadata: {kedro-viz: {layer: raw}}

detections_feather:
  type: srjpe.project.datasets.RawTable
  filepath: data/01_raw/detections_feather.parquet
  validator: srjpe.data.schemas.DETECTIONS_FEATHER
  metadata: {kedro-viz: {layer: raw}}

sites:
  type: srjpe.project.datasets.RawTable
  filepath: data/01_raw/sites.parquet
  validator: srjpe.data.schemas.SITES
  metadata: {kedro-viz: {layer: raw}}

user_covariates:
  type: srjpe.project.datasets.RawTable
  filepath: data/01_raw/user_covariates.parquet
  validator: srjpe.data.schemas.USER_COVARIATES
  metadata: {kedro-viz: {layer: raw}}
