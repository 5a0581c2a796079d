// Coded-wire tags recovered at a mainstem trap. docs/models/survival.md explains the model.
// A cohort's recoveries are negative binomial around fish released x survival x capture. The fit of
// survival.stan, taken as normal, is the prior of the Sacramento's intercepts and slopes. This fit's draws of
// them take their place in the forecast, and add `fry_slope`.
//
// Edits that reach the forecast: any prior on the quantities listed below, with new parameters if you like.
// A prior on `intercept` or `slope` here is added to what survival.stan found, and does not replace it.
//
// Edits that are fitted, but refused by the forecast and the hindcast: the likelihood, a new term in survival
// or in capture, the acoustic prior, and the distribution of `year_effect`. Python computes those afresh for
// a new year, and would not follow you.
//
// Observed: recovered
// Predicted from: intercept, slope, fry_slope, capture, bypass, trial_weight, year_sd, cohort_cv
functions {
  #include priors.stan
}
data {
  int<lower=1> n_cohorts;
  int<lower=1> n_years;
  array[n_cohorts] int<lower=1, upper=n_years> year_of;
  array[n_cohorts] int<lower=0> recovered;      // tags

  // Survival over the three reaches above the trap. The terms are 1 for the reach's intercept, the covariates,
  // and tens of mm below the smallest smolt. They are shrunk, to give the mean survival over release groups.
  int<lower=0> n_slopes;
  array[3] matrix[n_cohorts, 3 + n_slopes + 1] terms;
  array[3] vector<lower=0>[n_cohorts] hundreds_km;  // crossed in each reach, in units of 100 km
  vector[3 + n_slopes] acoustic_mean;           // of the intercepts and slopes, in the fit of survival.stan
  matrix[3 + n_slopes, 3 + n_slopes] acoustic_root;  // a square root of their covariance

  // Capture
  vector[n_cohorts] log_exposure;               // marked x effort x share read x the trials' capture at that flow
  matrix[n_cohorts, 6] capture_terms;           // in the order of their priors, below
  vector<lower=0>[n_cohorts] flood;             // the log of flow over that at which weirs spill; else 0
  vector[n_cohorts] departure;                  // of the trials' log capture in those weeks, from that at their flow

  // The settings survival.priors.fry_slope, and so on.
  vector[4] prior_fry_slope;
  vector[4] prior_capture;
  vector[4] prior_capture_hatchery_fish;
  vector[4] prior_capture_length;
  vector[4] prior_capture_flow;
  vector[4] prior_capture_length_x_flow;
  vector[4] prior_bypass;
  vector[4] prior_trial_weight;
  vector[4] prior_year_sd;
  vector[4] prior_cohort_cv;

  #include preconditioning_data.stan
  real fry_centre;
  real<lower=0> fry_scale;                      // 0 if the setting survival.fry_slope_sd fixes fry_slope
}
parameters {
  real<lower=0> bypass;                         // the loss round the trap in floods
  real<lower=0, upper=1> trial_weight;          // how far tags follow the trials' good and bad spells
  real<lower=0> cohort_cv;                      // variation among cohorts

  #include preconditioning_parameters.stan
}
transformed parameters {
  #include preconditioning_transform.stan

  // The model's other parameters. Survival is a logit per 100 km, and capture a log.
  vector[3 + n_slopes] acoustic_z = head(fixed_effect, 3 + n_slopes);
  vector[3] intercept = head(acoustic_mean + acoustic_root * acoustic_z, 3);
  vector[n_slopes] slope = tail(acoustic_mean + acoustic_root * acoustic_z, n_slopes);
  real fry_slope = fry_centre + fry_scale * fixed_effect[3 + n_slopes + 1];
  vector[6] capture = tail(fixed_effect, 6);
  real year_sd = effect_sd[1];
  vector[n_years] year_effect = random_effect;
}
model {
  // Priors
  acoustic_z ~ std_normal();                    // so the intercepts and slopes are as the acoustic fish left them
  fry_slope ~ prior(prior_fry_slope);
  capture[1:2] ~ prior(prior_capture);          // the trials' errors, in level and in flow slope
  capture[3] ~ prior(prior_capture_hatchery_fish);
  capture[4] ~ prior(prior_capture_length);
  capture[5] ~ prior(prior_capture_flow);
  capture[6] ~ prior(prior_capture_length_x_flow);
  bypass ~ prior(prior_bypass);
  trial_weight ~ prior(prior_trial_weight);
  year_sd ~ prior(prior_year_sd);
  cohort_cv ~ prior(prior_cohort_cv);

  // Variation among years
  year_effect ~ normal(0, year_sd);

  // Likelihood
  vector[3 + n_slopes + 1] coefficient = append_row(append_row(intercept, slope), fry_slope);
  vector[n_cohorts] log_survival = rep_vector(0, n_cohorts);
  for (r in 1:3) log_survival += hundreds_km[r] .* log_inv_logit(terms[r] * coefficient);
  vector[n_cohorts] log_capture = log_exposure + capture_terms * capture + trial_weight * departure - bypass * flood;
  recovered ~ neg_binomial_2_log(log_survival + log_capture + year_effect[year_of], inv_square(cohort_cv));

  // For sampling only
  target += log_jacobian;
  if (fry_scale == 0) fixed_effect[3 + n_slopes + 1] ~ std_normal();  // a coordinate that nothing else uses
}
