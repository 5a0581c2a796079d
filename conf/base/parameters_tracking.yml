tracking:
  enabled: true      # log to MLflow: mlflow.db in the workspace, or MLFLOW_TRACKING_URI if that is set
  experiment: srjpe
# true forecasts from the fits chosen with `srjpe approve` instead of the newest.
# A list, such as [stock_recruit, inseason], does so for those models only.
use_approved: false
