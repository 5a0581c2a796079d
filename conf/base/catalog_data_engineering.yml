weekly_flow:
  type: srjpe.project.datasets.Table
  filepath: data/02_weekly/weekly_flow.parquet
  versioned: true
  metadata: {kedro-viz: {layer: weekly}}

weekly_catch:
  type: srjpe.project.datasets.Table
  filepath: data/02_weekly/weekly_catch.parquet
  versioned: true
  metadata: {kedro-viz: {layer: weekly}, export: weekly_catch.csv}

measured_lengths:
  type: srjpe.project.datasets.Table
  filepath: data/02_weekly/measured_lengths.parquet
  versioned: true
  metadata: {kedro-viz: {layer: weekly}}

record_ends:
  type: srjpe.project.datasets.Table
  filepath: data/02_weekly/record_ends.parquet
  versioned: true
  metadata: {kedro-viz: {layer: weekly}}

weekly_trials:
  type: srjpe.project.datasets.Table
  filepath: data/02_weekly/weekly_trials.parquet
  versioned: true
  metadata: {kedro-viz: {layer: weekly}, export: weekly_trials.csv}
