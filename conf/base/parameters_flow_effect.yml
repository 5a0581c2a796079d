flow_effect:  # the pipeline that reports the effect; abundance.flow_effect puts one in the forecast
  forms: [level, change, threshold]
  sites: []   # empty is every site
