fit_status:
  type: srjpe.project.datasets.FitStatus
  metadata: {kedro-viz: {layer: submodels}}
