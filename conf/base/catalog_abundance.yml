abundance_fits:
  type: srjpe.project.datasets.ModelFits
  filepath: data/04_abundance/abundance_fits.nc
  versioned: true
  save_args: {rounded: true}
  metadata: {kedro-viz: {layer: abundance}}

site_years:
  type: srjpe.project.datasets.Table
  filepath: data/04_abundance/site_years.parquet
  versioned: true
  metadata: {kedro-viz: {layer: abundance}, export: site_years.csv}

weekly_abundance:
  type: srjpe.project.datasets.Table
  filepath: data/04_abundance/weekly_abundance.parquet
  versioned: true
  metadata: {kedro-viz: {layer: abundance}, export: weekly_abundance.csv}

annual_abundance:
  type: srjpe.project.datasets.Table
  filepath: data/04_abundance/annual_abundance.parquet
  versioned: true
  metadata: {kedro-viz: {layer: abundance}, export: annual_abundance.csv}

origin_abundance:
  type: srjpe.project.datasets.Table
  filepath: data/04_abundance/origin_abundance.parquet
  versioned: true
  metadata: {kedro-viz: {layer: abundance}, export: origin_abundance.csv, export_empty: false, optional: true}

weekly_origin_abundance:
  type: srjpe.project.datasets.Table
  filepath: data/04_abundance/weekly_origin_abundance.parquet
  versioned: true
  metadata: {kedro-viz: {layer: abundance}, export: weekly_origin_abundance.csv, export_empty: false, optional: true}

trial_differences:
  type: srjpe.project.datasets.Table
  filepath: data/04_abundance/trial_differences.parquet
  versioned: true
  metadata: {kedro-viz: {layer: abundance}, optional: true}

weekly_group_catch:
  type: srjpe.project.datasets.Table
  filepath: data/04_abundance/weekly_group_catch.parquet
  versioned: true
  metadata: {kedro-viz: {layer: abundance}, optional: true}

weekly_group_trials:
  type: srjpe.project.datasets.Table
  filepath: data/04_abundance/weekly_group_trials.parquet
  versioned: true
  metadata: {kedro-viz: {layer: abundance}, optional: true}

group_draws:
  type: srjpe.project.datasets.Draws
  filepath: data/04_abundance/group_draws.nc
  versioned: true
  save_args: {rounded: true}
  metadata: {kedro-viz: {layer: abundance}, optional: true}

group_abundance:
  type: srjpe.project.datasets.Table
  filepath: data/04_abundance/group_abundance.parquet
  versioned: true
  metadata: {kedro-viz: {layer: abundance}, export: group_abundance.csv, export_empty: false, optional: true}

weekly_group_abundance:
  type: srjpe.project.datasets.Table
  filepath: data/04_abundance/weekly_group_abundance.parquet
  versioned: true
  metadata: {kedro-viz: {layer: abundance}, export: weekly_group_abundance.csv, export_empty: false, optional: true}

group_totals:
  type: srjpe.project.datasets.Table
  filepath: data/04_abundance/group_totals.parquet
  versioned: true
  metadata: {kedro-viz: {layer: abundance}, export: group_totals.csv, export_empty: false, optional: true}

pooled_abundance:
  type: srjpe.project.datasets.Table
  filepath: data/04_abundance/pooled_abundance.parquet
  versioned: true
  metadata: {kedro-viz: {layer: abundance}, export: pooled_abundance.csv, export_empty: false, optional: true}

site_patterns:
  type: srjpe.project.datasets.ModelFits
  filepath: data/04_abundance/site_patterns.nc
  versioned: true
  save_args: {rounded: true}
  metadata: {kedro-viz: {layer: abundance}, compared: false, optional: true}
