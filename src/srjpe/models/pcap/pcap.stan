// Steady capture probability from efficiency trials:
//   recaptured ~ binomial(released, p),  logit p = x * coefficient[site] + year effect + trial effect.
// The sampler moves the `z_` parameters, and centring.stan turns them into these effects. That only speeds
// sampling: the posterior is the one written here.
functions {
#include partial_centring.stan
#include sums_by_year.stan
}
data {
  int<lower=1> N;                        // trial weeks, sorted by site and year
  int<lower=1> S;                        // sites
  int<lower=1> Y;                        // site-years
  int<lower=1> P;                        // the intercept and the covariates
  array[N] int<lower=0> released;
  array[N] int<lower=0> recaptured;
  array[N] int<lower=1, upper=S> site;
  array[N] int<lower=1, upper=Y> year;
  array[Y] int first_trial;
  array[Y] int last_trial;
  array[P] vector[N] x;
  vector<lower=0, upper=1>[S] exchangeable;
  int<lower=0, upper=1> sd_by_site;
  int<lower=0, upper=1> has_year_effect;
  vector[P] prior_mean;                  // for the hyper-means, and for sites outside the hierarchy
  vector[P] prior_sd;
  // Rough estimates, which steer the centring.
  vector[N] trial_estimate;
  vector[N] trial_information;
  array[P] vector[S] site_estimate;
  array[P] vector[S] site_information;
  vector[S] sd_information;
}
transformed data {
  vector[N] trial_variance = inv(trial_information);
}
parameters {
  vector[P] mean_coefficient;
  vector<lower=0>[P] sd_coefficient;
  real mean_log_trial_sd;
  real<lower=0> sd_log_trial_sd;
  real<lower=0> year_sd;
  array[P] vector[S] z_site;
  vector[S] z_sd;
  vector[has_year_effect ? Y : 0] z_year;
  vector[N] z_trial;
}
transformed parameters {
  array[P] vector[S] coefficient;
  vector[S] trial_sd;
  vector[Y] year_effect = rep_vector(0, Y);
  real log_density = 0;
  {
    array[P] vector[S] location;         // of each site's coefficient: the hierarchy's, or else the prior's
    array[P] vector[S] spread;
    vector[N] expected;                  // x * coefficient[site] + year_effect[year]
    vector[N] trial_effect;              // in units of trial_sd
    for (k in 1:P) {
      location[k] = exchangeable * mean_coefficient[k] + (1 - exchangeable) * prior_mean[k];
      spread[k] = exchangeable * sd_coefficient[k] + (1 - exchangeable) * prior_sd[k];
    }
#include centring.stan
    for (k in 1:P) {
      log_density += normal_lpdf(coefficient[k] | location[k], spread[k]);
    }
    if (sd_by_site) {
      log_density += normal_lpdf(log(trial_sd) | mean_log_trial_sd, sd_log_trial_sd);
    }
    if (has_year_effect) {
      log_density += normal_lpdf(year_effect | 0, year_sd);
    }
    log_density += std_normal_lpdf(trial_effect);
    log_density += binomial_logit_lpmf(recaptured | released, expected + trial_sd[site] .* trial_effect);
  }
}
model {
  mean_coefficient ~ normal(prior_mean, prior_sd);
  sd_coefficient ~ normal(0, 0.5 * prior_sd);
  mean_log_trial_sd ~ normal(-0.5, 1);
  sd_log_trial_sd ~ normal(0, 0.5);
  year_sd ~ normal(0, 1);
  target += log_density;
}
