// Days from release to each detection are lognormal around the sum of the reaches' travel times.
//   fixed_effect: the intercepts a and slopes b;  random_effect: the groups' effects u;  effect_sd: sigma
functions {
  #include partial_centring.stan
}
data {
  #include crossings.stan
  // For the detections at the end of each reach: their number, and the sum of their log days.
  array[4] vector[n_rows] detections;
  array[4] vector[n_rows] sum_log_days;
  // By set of fish, upper Sacramento or tributary.
  int<lower=1> n_sets;
  matrix[n_sets, n_rows] in_set;
  vector<lower=0>[n_sets] set_detections;
  vector<lower=0>[n_sets] set_squares;
  vector<lower=0>[n_sets] residual_estimate;
  #include preconditioning_data.stan
}
parameters {
  #include preconditioning_parameters.stan
  vector[n_sets] residual_z;
}
transformed parameters {
  #include preconditioning_transform.stan
  vector[n_sets] residual_sd = residual_estimate .* exp(residual_z ./ sqrt(2 * set_detections));
}
model {
  target += log_jacobian + sum(log(residual_sd));
  target += normal_lupdf(fixed_effect | prior_mean, prior_sd);
  target += normal_lupdf(effect_sd | 0, sd_scale);
  target += normal_lupdf(random_effect | 0, effect_sd[sd_of]);
  target += normal_lupdf(residual_sd | 0, 1);

  vector[n_rows] days = rep_vector(0, n_rows);
  vector[n_sets] squares = set_squares;  // of log days less their expectation
  for (r in 1:4) {
    days += hundreds_km[r] .* exp(terms[r] * fixed_effect + random_effect[effect_of[r]]);
    vector[n_rows] expected = log(days + (1 - on_route[r]));
    squares += in_set * (expected .* (detections[r] .* expected - 2 * sum_log_days[r]));
  }
  target += -dot_product(set_detections, log(residual_sd)) - 0.5 * sum(squares ./ square(residual_sd));
}
