flow_effect_fits:
  type: srjpe.project.datasets.ModelFits
  filepath: data/07_evaluation/flow_effect_fits.nc
  versioned: true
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
