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
