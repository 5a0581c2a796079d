// BT-SPAS for one season (Bonner and Schwarz 2011). The spline's coefficients and the weeks that were not
// sampled are integrated out here, and drawn afterwards.
data {
  int<lower=1> T;                          // weeks
  int<lower=1> S;                          // sampled weeks
  int<lower=1> C;                          // contrasts of log abundance that no straight line can fit
  int<lower=1> F;                          // level and slope of each piece of the spline
  array[S] int<lower=1, upper=T> sampled;
  vector<lower=0>[T] released;
  vector<lower=0>[T] recaptured;
  vector<lower=0>[S] caught;
  vector[S] log_length;                    // of each stratum, in weeks
  vector[T] flow;                          // standardised log flow, or zeros
  matrix[C, S] contrast;                   // orthonormal, and independent under the prior
  vector<lower=0>[C] roughness;            // each contrast's variance per unit of random-walk variance
  matrix[F, S] trend;
  vector[F] trend_mean;
  vector<lower=0>[F] trend_sd;
}
transformed data {
  real pooled = logit((sum(recaptured) + 0.5) / (sum(released) + 1));
  vector[T] observed = logit((recaptured + 0.5) ./ (released + 1));
  vector[T] information = released .* inv_logit(observed) .* inv_logit(-observed);
  vector[S] catch_scale = sqrt(caught + 1);
  matrix[T, C] by_week = rep_matrix(0, T, C);
  by_week[sampled] = contrast';
  matrix[T, C] loading = square(by_week);
}
parameters {
  real mean_shift;
  real flow_slope;
  real log_sd_p;
  real log_sd_walk;
  real log_sd_extra;
  vector[T] z_p;
  vector[S] z_catch;
}
transformed parameters {
  real mean_logit_p = pooled + mean_shift;
  vector[C] contrast_variance = exp(2 * log_sd_walk) * roughness + exp(2 * log_sd_extra);
  vector[T] logit_p;
  vector[S] log_missed;                    // the fish that passed uncaught
  real log_jacobian;
  // This block only changes variables, so that z_catch and z_p are near normal(0, 1). The model is below.
  {
    // The catch fixes missed * p / (1 - p), so that product is sampled, on a scale with no wall at zero catch.
    vector[S] stretched = caught ./ catch_scale + z_catch;
    vector[S] log_catch = log(catch_scale .* log1p_exp(stretched));
    // Capture probability is centred on what the week's trial says, and on how far its catch lies off the
    // spline. Without the second, seasons with few trials have a funnel where sd_extra is small.
    vector[T] expected = mean_logit_p + flow_slope * flow;
    vector[T] precision = exp(-2 * log_sd_p) + information;
    vector[T] centre = expected + information .* (observed - expected) ./ precision;
    real spread = mean(inv(precision));
    real extra = exp(2 * log_sd_extra);
    vector[C] bends = contrast * (log_catch - log_length - centre[sampled]);
    vector[T] off_spline = (spread + extra) * (by_week * (bends ./ (contrast_variance + spread)));
    vector[T] scale = inv_sqrt(precision + loading * inv(contrast_variance));
    logit_p = centre + off_spline ./ (1 + precision * extra) + scale .* z_p;
    log_missed = log_catch - logit_p[sampled];
    log_jacobian = sum(log_inv_logit(stretched) - log_catch) + sum(log(scale));
  }
  vector[S] log_abundance = log(caught + exp(log_missed));
}
model {
  real sd_p = exp(log_sd_p);
  vector[S] missed = exp(log_missed);
  vector[S] log_rate = log_abundance - log_length;
  vector[T] log_q = -log1p_exp(logit_p);

  mean_logit_p ~ normal(-3, 2);
  flow_slope ~ normal(0, 1);
  target += log_sd_p - 0.5 * square(sd_p);                       // half-normal(0, 1)
  target += -2 * log_sd_walk - 0.05 * exp(-2 * log_sd_walk);     // precision ~ gamma(1, 0.05)
  target += -2 * log_sd_extra - 0.05 * exp(-2 * log_sd_extra);

  target += normal_lpdf(logit_p | mean_logit_p + flow_slope * flow, sd_p);
  target += dot_product(recaptured, logit_p) + dot_product(released, log_q);

  target += normal_lpdf(contrast * log_rate | 0, sqrt(contrast_variance));
  target += normal_lpdf(trend * log_rate | trend_mean, trend_sd);
  target += log_jacobian + sum(log_missed - log_abundance);
  // Binomial catch, with abundance continuous.
  target += sum(lgamma(caught + missed + 1) - lgamma(missed + 1));
  target += dot_product(caught, logit_p[sampled]) + dot_product(caught + missed, log_q[sampled]);
}
