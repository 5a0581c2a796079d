abundance:
  min_sampled_weeks: 4
  by: auto                  # estimate each life_stage, fork_length class, run or species apart; or none
  length_breaks: [45, 80]   # mm; where the classes of fork_length divide
  group_sites: []           # the sites to estimate by group; none means all
  cap_multiplier: 1.0       # scales every week's cap, to test its influence
  use_cap_overrides: false  # apply the cap_overrides table
  flow_effect: none         # none, level, change or threshold
  curve_length: 3           # spline coefficients over which abundance.priors.shape_curve is smooth
  stan_sites: []            # sites to fit through Stan, such as [ubc]; it takes minutes for each
  closed_weeks: auto        # weeks in which no fish pass, such as 45-11 or {alder: 45-11}; or auto, or none
