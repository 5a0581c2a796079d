// Days from release to each detection are lognormal around the sum of the reaches' travel times.
functions {
  #include partial_centring.stan
}
data {
  #include effects_data.stan
  // By crossing, for detections at its end: their number and the sum of their log days.
  vector[2 * (n_upper + n_rows)] detections;
  vector[2 * (n_upper + n_rows)] sum_log_days;
  // By set of fish, upper Sacramento or tributary.
  int<lower=1> n_sets;
  matrix[n_sets, 2 * (n_upper + n_rows)] in_set;
  vector<lower=0>[n_sets] set_detections;
  vector<lower=0>[n_sets] set_squares;
  vector<lower=0>[n_sets] residual_estimate;
}
parameters {
  vector[n_fixed] fixed_z;
  vector[n_sds] sd_z;
  vector[n_random] random_z;
  vector[n_sets] residual_z;
}
transformed parameters {
  #include effects_transform.stan
  vector[n_sets] residual_sd = residual_estimate .* exp(residual_z ./ sqrt(2 * set_detections));
}
model {
  #include effects_prior.stan
  vector[2 * (n_upper + n_rows)] days = hundreds_km .* exp(terms * fixed_effect + random_effect[effect_of]);
  vector[n_upper] to1 = head(days, n_upper);
  vector[n_upper] to2 = to1 + segment(days, n_upper + 1, n_upper);
  vector[n_rows] to3 = append_row(to2, rep_vector(0, n_rows - n_upper)) + segment(days, 2 * n_upper + 1, n_rows);
  vector[n_rows] to4 = to3 + tail(days, n_rows);
  vector[2 * (n_upper + n_rows)] expected = log(append_row(append_row(to1, to2), append_row(to3, to4)));
  vector[n_sets] squares = set_squares + in_set * (expected .* (detections .* expected - 2 * sum_log_days));

  target += normal_lupdf(residual_sd | 0, 1) + sum(log(residual_sd));
  target += -dot_product(set_detections, log(residual_sd)) - 0.5 * sum(squares ./ square(residual_sd));
}
