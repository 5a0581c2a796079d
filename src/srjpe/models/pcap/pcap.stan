// Capture probability from efficiency trials:
//   recaptured ~ binomial(released, p),  logit p = x * coefficient[site] + year effect + trial effect.
// Each level is partially centred on what the levels above it leave unexplained. The `information` and
// `estimate` inputs only steer that; the posterior does not depend on them.
functions {
#include partial_centring.stan

  vector sums_by_year(vector values, array[] int first, array[] int last) {
    vector[rows(values)] running = cumulative_sum(values);
    return running[last] - running[first] + values[first];
  }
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
    vector[N] expected = rep_vector(0, N);
    for (k in 1:P) {
      vector[S] location = exchangeable * mean_coefficient[k] + (1 - exchangeable) * prior_mean[k];
      vector[S] spread = exchangeable * sd_coefficient[k] + (1 - exchangeable) * prior_sd[k];
      vector[S] scale = conditional_scale(spread, site_information[k]);
      vector[S] effect = conditional_centre(scale, site_information[k], site_estimate[k] - location)
                         + scale .* z_site[k];
      vector[S] value = location + effect;
      log_density += normal_lpdf(effect | 0, spread) + sum(log(scale));
      coefficient[k] = value;
      expected += value[site] .* x[k];
    }
    if (sd_by_site) {
      vector[S] scale = conditional_scale(rep_vector(sd_log_trial_sd, S), sd_information);
      vector[S] effect = conditional_centre(scale, sd_information, rep_vector(-0.6 - mean_log_trial_sd, S))
                         + scale .* z_sd;
      log_density += normal_lpdf(effect | 0, sd_log_trial_sd) + sum(log(scale));
      trial_sd = exp(mean_log_trial_sd + effect);
    } else {
      log_density += std_normal_lpdf(z_sd);
      trial_sd = rep_vector(exp(mean_log_trial_sd), S);
    }
    vector[S] site_variance = square(trial_sd);
    vector[N] variance = site_variance[site];
    vector[N] weight = inv(variance + trial_variance);
    if (has_year_effect) {
      vector[Y] information = sums_by_year(weight, first_trial, last_trial);
      vector[Y] scale = conditional_scale(rep_vector(year_sd, Y), information);
      year_effect = square(scale) .* sums_by_year(weight .* (trial_estimate - expected), first_trial, last_trial)
                    + scale .* z_year;
      log_density += normal_lpdf(year_effect | 0, year_sd) + sum(log(scale));
      expected += year_effect[year];
    }
    // The same centring for the trials, in units of their SD.
    vector[N] sd_of_trial = trial_sd[site];
    vector[N] kept = trial_variance .* weight;
    vector[N] standard = sd_of_trial .* weight .* (trial_estimate - expected) + sqrt(kept) .* z_trial;
    log_density += 0.5 * (sum(log(kept)) - dot_self(standard))
                   + binomial_logit_lpmf(recaptured | released, expected + sd_of_trial .* standard);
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
