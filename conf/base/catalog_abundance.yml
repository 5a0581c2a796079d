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
  metadata: {kedro-viz: {layer: abundance}, export: origin_abundance.csv, optional: true}

weekly_origin_abundance:
  type: srjpe.project.datasets.Table
  filepath: data/04_abundance/weekly_origin_abundance.parquet
  versioned: true
  metadata: {kedro-viz: {layer: abundance}, export: weekly_origin_abundance.csv, optional: true}

site_patterns:
  type: srjpe.project.datasets.ModelFits
  filepath: data/04_abundance/site_patterns.nc
  versioned: true
  save_args: {rounded: true}
  metadata: {kedro-viz: {layer: abundance}, compared: false, optional: true}
