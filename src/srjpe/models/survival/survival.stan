// Survival of acoustically tagged smolts: a Cormack-Jolly-Seber model. docs/models/survival.md explains it.
// The logit of surviving 100 km is a reach's intercept, plus slopes times covariates, plus a release group's
// own effect. Each station's detection varies among years.
//
// Edits that reach the forecast: any prior on the quantities listed below, with new parameters if you like,
// and the distribution of `detection` among years. For example, in place of the prior on every slope:
//     for (k in 1:n_slopes) slope[k] ~ normal(k == flow_at ? 1 : 0, k == flow_at ? 0.3 : 2.5);
// Coded-wire tags take this fit's intercepts and slopes, as a multivariate normal, for their prior.
//
// Edits that are fitted, but refused by the forecast: the likelihood, a new term in `logit_survival`, and the
// distribution of `group_effect`. Python computes those afresh for a new year, and would not follow you.
// To add a covariate, name it in the setting survival.covariates. To hold a parameter still, give it a narrow prior.
//
// Observed: survived, vanished, heard, missed
// Predicted from: intercept, slope, group_sd, detection, detection_mean, detection_sd
functions {
  #include priors.stan
}
data {
  #include crossings.stan

  int<lower=1> n_years;
  array[n_rows] int<lower=1, upper=n_years> year_of;
  array[4] vector[n_rows] survived;             // fish known to have survived the reach
  array[4] vector[n_rows] vanished;             // fish last seen at its start
  array[3] vector[n_years] heard;               // fish known to have passed the station, and heard there
  array[3] vector[n_years] missed;              // or not heard there

  // The settings survival.priors.intercept, and so on.
  vector[4] prior_intercept;
  vector[4] prior_slope;
  vector[4] prior_group_sd;
  vector[4] prior_detection_mean;
  vector[4] prior_detection_sd;

  #include preconditioning_data.stan
}
parameters {
  #include preconditioning_parameters.stan
}
transformed parameters {
  #include preconditioning_transform.stan

  // The model's parameters. Survival is a logit, per 100 km.
  vector[n_intercepts] intercept = head(fixed_effect, n_intercepts);
  vector[n_slopes] slope = segment(fixed_effect, n_intercepts + 1, n_slopes);
  vector[n_group_sds] group_sd = head(effect_sd, n_group_sds);
  vector[n_group_effects] group_effect = head(random_effect, n_group_effects);
  // The logit of being heard at each of the first three stations: its mean, its SD, and each year's.
  vector[3] detection_mean = tail(fixed_effect, 3);
  vector[3] detection_sd = tail(effect_sd, 3);
  array[3] vector[n_years] detection;
  for (s in 1:3) {
    detection[s] = detection_mean[s] + segment(random_effect, n_group_effects + (s - 1) * n_years + 1, n_years);
  }
}
model {
  // Priors
  intercept ~ prior(prior_intercept);
  slope ~ prior(prior_slope);
  group_sd ~ prior(prior_group_sd);
  detection_mean ~ prior(prior_detection_mean);
  detection_sd ~ prior(prior_detection_sd);

  // Variation among release groups, and among years
  group_effect ~ normal(0, group_sd[group_sd_of]);
  for (s in 1:3) detection[s] ~ normal(detection_mean[s], detection_sd[s]);

  // Likelihood, from the last reach upstream
  vector[n_intercepts + n_slopes] coefficient = append_row(intercept, slope);
  vector[n_rows] never_heard;  // the chance of never being heard again, from the start of the reach
  for (upstream in 0:3) {
    int r = 4 - upstream;
    vector[n_rows] logit_survival = terms[r] * coefficient + group_effect[effect_of[r]];
    vector[n_rows] log_survival = hundreds_km[r] .* log_inv_logit(logit_survival);
    vector[n_rows] survival = exp(log_survival);
    if (r == 4) {
      // Nothing lies below the last station, so its `survival` is the chance of both surviving and being heard.
      never_heard = 1 - survival;
    } else {
      vector[n_rows] p_heard = on_route[r] .* inv_logit(detection[r])[year_of];
      never_heard = 1 - survival + survival .* (1 - p_heard) .* never_heard;
      target += dot_product(heard[r], log_inv_logit(detection[r]))
                + dot_product(missed[r], log1m_inv_logit(detection[r]));
    }
    target += dot_product(survived[r], log_survival) + dot_product(vanished[r], log(never_heard));
  }

  // For sampling only
  target += log_jacobian;
}
