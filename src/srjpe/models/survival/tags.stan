// Coded-wire tags recovered at a mainstem trap, in the symbols of docs/models/survival.md. What the acoustic
// fish say of the survival coefficients is their prior here.
//   fixed_effect:  the survival coefficients in standard units of that prior, then the capture terms c
//   random_effect: the years' effects v;  effect_sd: their SD
functions {
  #include partial_centring.stan
}
data {
  int<lower=1> n_cohorts;
  int<lower=1> n_random;
  array[n_cohorts] int<lower=1, upper=n_random> year_of;
  array[n_cohorts] int<lower=0> recovered;

  // Survival over the three reaches above the trap
  int<lower=1> n_coefficients;
  array[3] matrix[n_cohorts, n_coefficients] terms;
  array[3] vector<lower=0>[n_cohorts] hundreds_km;
  vector[n_coefficients] acoustic_mean;
  matrix[n_coefficients, n_coefficients] acoustic_root;

  // Capture
  int<lower=n_coefficients> n_fixed;
  vector[n_cohorts] log_exposure;  // marked x effort x share read x the trials' capture at that flow
  matrix[n_cohorts, n_fixed - n_coefficients] capture_terms;
  vector<lower=0>[n_cohorts] flood;
  vector[n_cohorts] departure;  // of the trials' log capture in those weeks, from that at their flow

  vector[n_fixed] prior_mean;
  vector<lower=0>[n_fixed] prior_sd;
  int<lower=1, upper=1> n_sds;
  vector<lower=0>[n_sds] sd_scale;
  array[n_random] int<lower=1, upper=n_sds> sd_of;
  #include preconditioning_data.stan
}
parameters {
  #include preconditioning_parameters.stan
  real<lower=0> bypass;
  real<lower=0, upper=1> trial_weight;
  real<lower=0> cohort_cv;
}
transformed parameters {
  #include preconditioning_transform.stan
  vector[n_coefficients] coefficient = acoustic_mean + acoustic_root * head(fixed_effect, n_coefficients);
  vector[n_fixed - n_coefficients] capture = tail(fixed_effect, n_fixed - n_coefficients);
  real year_sd = effect_sd[1];
}
model {
  target += log_jacobian;
  target += normal_lupdf(fixed_effect | prior_mean, prior_sd);
  target += normal_lupdf(random_effect | 0, year_sd);
  target += lognormal_lupdf(year_sd | log(sd_scale[1]), 0.6);
  bypass ~ gamma(2, 3);
  trial_weight ~ beta(2, 2);
  cohort_cv ~ lognormal(-0.5, 0.7);

  vector[n_cohorts] log_expected = log_exposure + capture_terms * capture - bypass * flood
                                   + trial_weight * departure + random_effect[year_of];
  for (r in 1:3) {
    log_expected += hundreds_km[r] .* log_inv_logit(terms[r] * coefficient);
  }
  recovered ~ neg_binomial_2_log(log_expected, inv_square(cohort_cv));
}
