pcap_fits:
  type: srjpe.project.datasets.ModelFits
  filepath: data/03_field_models/pcap_fits.nc
  versioned: true
  save_args: {rounded: true}
  metadata: {kedro-viz: {layer: field models}}

pcap_candidates:
  type: srjpe.project.datasets.ModelFits
  filepath: data/07_evaluation/pcap_candidates.nc
  versioned: true
  save_args: {rounded: true}
  metadata: {kedro-viz: {layer: evaluation}}

pcap_before_season:
  type: srjpe.project.datasets.ModelFits
  filepath: data/03_field_models/pcap_before_season.nc
  versioned: true
  save_args: {rounded: true}
  metadata: {kedro-viz: {layer: field models}, compared: false}
