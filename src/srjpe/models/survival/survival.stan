// Cormack-Jolly-Seber survival of tagged smolts, in the symbols of docs/models/survival.md.
//   fixed_effect:  the intercepts a and slopes b, then each station's mean logit detection mu
//   random_effect: the release groups' effects u, then each station's departures from mu by year
//   effect_sd:     sigma, then tau
functions {
  #include partial_centring.stan
}
data {
  #include crossings.stan
  int<lower=1> n_years;
  array[n_rows] int<lower=1, upper=n_years> year_of;
  array[4] vector[n_rows] survived;  // fish known to have survived the reach
  array[4] vector[n_rows] vanished;  // fish last seen at its start
  array[3] vector[n_years] heard;    // fish known to have passed the station, and heard there
  array[3] vector[n_years] missed;   // or not heard there
  #include preconditioning_data.stan
}
parameters {
  #include preconditioning_parameters.stan
}
transformed parameters {
  #include preconditioning_transform.stan
}
model {
  target += log_jacobian;
  target += normal_lupdf(fixed_effect | prior_mean, prior_sd);
  target += normal_lupdf(effect_sd | 0, sd_scale);
  target += normal_lupdf(random_effect | 0, effect_sd[sd_of]);

  vector[n_rows] chi;  // the chance of never being heard again, from the start of a reach
  for (upstream in 0:3) {
    int r = 4 - upstream;
    vector[n_rows] eta = terms[r] * head(fixed_effect, n_coefficients) + random_effect[effect_of[r]];
    vector[n_rows] log_phi = hundreds_km[r] .* log_inv_logit(eta);
    vector[n_rows] phi = exp(log_phi);
    if (r == 4) {
      // Nothing lies below the last station, so its phi is the chance of both surviving and being heard.
      chi = 1 - phi;
    } else {
      vector[n_years] logit_p = fixed_effect[n_coefficients + r]
                                + segment(random_effect, n_random - (4 - r) * n_years + 1, n_years);
      vector[n_rows] p = on_route[r] .* inv_logit(logit_p)[year_of];
      chi = 1 - phi + phi .* (1 - p) .* chi;
      target += dot_product(heard[r], log_inv_logit(logit_p)) + dot_product(missed[r], log1m_inv_logit(logit_p));
    }
    target += dot_product(survived[r], log_phi) + dot_product(vanished[r], log(chi));
  }
}
