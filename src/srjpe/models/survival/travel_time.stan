// Travel time of acoustically tagged smolts. docs/models/survival.md explains it.
// The log of days per 100 km is a reach's intercept, plus slopes times covariates, plus a release group's own
// effect. The days from release to each detection are lognormal around the sum over the reaches above it.
//
// Edits that reach the forecast: any prior on the quantities listed below, with new parameters if you like.
// For example, a further prior on one slope:
//     if (size_at) slope[size_at] ~ normal(-0.1, 0.05);
//
// Edits that are fitted, but refused by the forecast: the likelihood, a new term in `log_pace`, and the
// distribution of `group_effect`. Python computes those afresh for a new year, and would not follow you.
// To add a covariate, name it in the setting survival.covariates. To hold a parameter still, give it a narrow prior.
//
// Observed: sum_log_days, set_squares
// Predicted from: intercept, slope, group_sd, residual_sd
functions {
  #include priors.stan
}
data {
  #include crossings.stan

  // Of the detections at the end of each reach: their number, and the sum of their log days since release.
  array[4] vector[n_rows] detections;
  array[4] vector[n_rows] sum_log_days;
  // Upper Sacramento fish and tributary fish are two sets, each with its own residual SD.
  int<lower=1> n_sets;
  matrix[n_sets, n_rows] in_set;                // 1 if the row is in the set
  vector<lower=0>[n_sets] set_detections;       // the number of detections
  vector<lower=0>[n_sets] set_squares;          // the sum of their squared log days

  // The settings survival.priors.travel_time_intercept, and so on.
  vector[4] prior_intercept;
  vector[4] prior_slope;
  vector[4] prior_group_sd;
  vector[4] prior_residual_sd;

  #include preconditioning_data.stan
  vector<lower=0>[n_sets] residual_estimate;
}
parameters {
  #include preconditioning_parameters.stan
  vector[n_sets] residual_z;
}
transformed parameters {
  #include preconditioning_transform.stan

  // The model's parameters, on the scale of log days.
  vector[n_intercepts] intercept = head(fixed_effect, n_intercepts);
  vector[n_slopes] slope = tail(fixed_effect, n_slopes);
  vector[n_group_sds] group_sd = effect_sd;
  vector[n_group_effects] group_effect = random_effect;
  vector[n_sets] residual_sd = residual_estimate .* exp(residual_z ./ sqrt(2 * set_detections));
}
model {
  // Priors
  intercept ~ prior(prior_intercept);
  slope ~ prior(prior_slope);
  group_sd ~ prior(prior_group_sd);
  residual_sd ~ prior(prior_residual_sd);

  // Variation among release groups
  group_effect ~ normal(0, group_sd[group_sd_of]);

  // Likelihood: each log(days to a detection) ~ normal(expected, residual_sd), written through its sums.
  vector[n_intercepts + n_slopes] coefficient = append_row(intercept, slope);
  vector[n_rows] days = rep_vector(0, n_rows);  // from release to the end of the reach
  vector[n_sets] squares = set_squares;         // of log days less their expectation
  for (r in 1:4) {
    vector[n_rows] log_pace = terms[r] * coefficient + group_effect[effect_of[r]];
    days += hundreds_km[r] .* exp(log_pace);
    vector[n_rows] expected = log(days + (1 - on_route[r]));
    squares += in_set * (expected .* (detections[r] .* expected - 2 * sum_log_days[r]));
  }
  target += -dot_product(set_detections, log(residual_sd)) - 0.5 * sum(squares ./ square(residual_sd));

  // For sampling only
  target += log_jacobian;
  target += sum(log(residual_sd));
}
