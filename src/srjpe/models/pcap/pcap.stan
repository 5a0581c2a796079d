// Capture probability: the share of passing fish that a trap catches, from releases of marked fish.
// The manual's page "Capture probability" explains each term. The priors are the settings pcap.priors.
//
// WHAT YOU CAN CHANGE. These edits reach the abundance estimates and the forecast:
//   - any prior, and any new parameter with its prior;
//   - any term that you add to `expected`, below. srjpe runs your lines again for the weeks without a trial,
//     so they may use only parameters and the data under "Known for every week", one week at a time.
// The year effect, the drift and the trials' scatter and likelihood are drawn again in Python for each season.
// If you change those, the model is fitted, but srjpe will not score it or estimate abundance from it.
//
// Observed: recaptured
// Predicted from: expected, coefficient, trial_sd, year_sd, drift_sd, mean_coefficient, sd_coefficient,
//   mean_log_trial_sd, sd_log_trial_sd
functions {
  #include priors.stan

  // These two functions only speed up sampling; the posterior is the one in the model block.
  // An effect with prior normal(centre, spread), of which the data give a rough `estimate` with precision
  // `information`, is sampled as z, its distance in SDs from where the two would put it.
  vector steered_lp(vector z, vector centre, vector spread, vector estimate, vector information) {
    vector[rows(z)] variance = inv(inv_square(spread) + information);
    target += 0.5 * sum(log(variance));  // the Jacobian
    return centre + variance .* information .* (estimate - centre) + sqrt(variance) .* z;
  }
  vector sums_by_year(vector values, array[] int first, array[] int last) {
    vector[rows(values)] running = cumulative_sum(values);
    return running[last] - running[first] + values[first];
  }
}
data {
  // Known for every week, with or without a trial.
  int<lower=1> N;                          // weeks; in the fit, the trial weeks in order of site and time
  int<lower=1> S;                          // sites
  int<lower=1> P;                          // the intercept, then pcap.covariates, then half a cone
  array[N] int<lower=1, upper=S> site;
  array[P] vector[N] x;                    // ones, then each covariate, centred within its site
  vector[N] log_flow;                      // log cfs, less its mean over the site's trials; 0 if unknown
  vector[N] season_week;                   // weeks since the run year began, in early November
  vector[N] run_year;                      // such as 2024

  // Known only for the trials.
  array[N] int<lower=0> released;          // marked fish
  array[N] int<lower=0> recaptured;
  int<lower=1> Y;                          // site-years
  array[N] int<lower=1, upper=Y> year;
  array[Y] int first_trial;                // each site-year's first and last week
  array[Y] int last_trial;
  vector<lower=0, upper=1>[N] drift_kept;  // the drift's correlation with the trial before; 0 as a season starts

  // Which parts of the model are on.
  vector<lower=0, upper=1>[S] exchangeable;  // 1 for a site that borrows from the others
  int<lower=0, upper=1> sd_by_site;
  int<lower=0, upper=1> has_year_effect;
  int<lower=0, upper=1> has_drift;

  // The priors.
  array[P] vector[4] prior_mean_coefficient;
  array[P] vector[4] prior_sd_coefficient;
  vector[4] prior_year_sd;
  vector[4] prior_drift_sd;
  vector[4] prior_mean_log_trial_sd;
  vector[4] prior_sd_log_trial_sd;
  real<lower=0> max_trial_sd;

  // Rough values that steer the sampler. The posterior does not depend on them.
  vector[P] prior_mean;
  vector[P] prior_sd;
  array[P] vector[S] site_estimate;
  array[P] vector[S] site_information;
  vector[S] sd_information;
  vector[N] trial_estimate;
  vector[N] trial_information;
}
transformed data {
  array[N] int trial_before;
  for (i in 1:N) trial_before[i] = max(i - 1, 1);
}
parameters {
  vector[P] mean_coefficient;              // the intercept and slopes of a typical site, on the logit scale
  vector<lower=0>[P] sd_coefficient;       // how much sites differ in each
  real<lower=0> year_sd;
  real<lower=0> drift_sd;
  real mean_log_trial_sd;
  real<lower=0> sd_log_trial_sd;
  array[P] vector[S] z_site;               // each z_ becomes an effect below
  vector[S] z_sd;
  vector[Y] z_year;
  vector[has_drift ? N : 0] z_drift;
  vector[N] z_trial;
}
transformed parameters {
  // Each site's intercept and slopes, and the scatter of its single weeks.
  array[P] vector[S] coefficient;
  for (k in 1:P) {
    coefficient[k] = steered_lp(z_site[k], exchangeable * mean_coefficient[k] + (1 - exchangeable) * prior_mean[k],
                                exchangeable * sd_coefficient[k] + (1 - exchangeable) * prior_sd[k],
                                site_estimate[k], site_information[k]);
  }
  vector[S] log_trial_sd = steered_lp(z_sd, rep_vector(mean_log_trial_sd, S), rep_vector(sd_log_trial_sd, S),
                                      rep_vector(-0.6, S), sd_by_site * sd_information);
  vector[S] trial_sd = exp(sd_by_site * log_trial_sd + (1 - sd_by_site) * mean_log_trial_sd);

  // The logit of capture probability that a week's conditions lead one to expect.
  vector[N] expected = rep_vector(0, N);
  for (k in 1:P) expected += coefficient[k][site] .* x[k];
  // Add your own terms here, such as:  expected += curvature * square(log_flow);

  // What a site's weeks share in one year.
  vector[Y] year_effect;
  {
    vector[N] weight = inv(square(trial_sd[site]) + has_drift * 4 * square(drift_sd) + inv(trial_information));
    vector[Y] total = sums_by_year(weight, first_trial, last_trial);
    vector[Y] estimate = sums_by_year(weight .* (trial_estimate - expected), first_trial, last_trial) ./ total;
    year_effect = steered_lp(z_year, rep_vector(0, Y), rep_vector(year_sd, Y), estimate, has_year_effect * total);
  }
}
model {
  // Priors.
  for (k in 1:P) mean_coefficient[k] ~ prior(prior_mean_coefficient[k]);
  for (k in 1:P) sd_coefficient[k] ~ prior(prior_sd_coefficient[k]);
  year_sd ~ prior(prior_year_sd);
  drift_sd ~ prior(prior_drift_sd);
  mean_log_trial_sd ~ prior(prior_mean_log_trial_sd);
  sd_log_trial_sd ~ prior(prior_sd_log_trial_sd);

  // Sites differ. A site without trials is later drawn from these normals, even if you change them.
  for (k in 1:P) {
    for (s in 1:S) {
      if (exchangeable[s] == 1) coefficient[k, s] ~ normal(mean_coefficient[k], sd_coefficient[k]);
      else coefficient[k, s] ~ prior(prior_mean_coefficient[k]);
    }
  }
  log_trial_sd ~ normal(mean_log_trial_sd, sd_log_trial_sd);
  // Trials that recapture every fish would otherwise let the scatter grow without limit.
  target += -50 * dot_self(fmax(log(trial_sd / max_trial_sd), 0));

  // Years differ.
  year_effect ~ normal(0, year_sd);
  vector[N] level = expected + has_year_effect * year_effect[year];

  // Efficiency drifts within a season: each trial keeps part of the drift at the one before.
  if (has_drift) {
    vector[N] drift = steered_lp(z_drift, rep_vector(0, N), rep_vector(0.8 * drift_sd, N), trial_estimate - level,
                                 inv(square(trial_sd[site]) + inv(trial_information)));
    drift ~ normal(drift_kept .* drift[trial_before], drift_sd * sqrt(1 - square(drift_kept)));
    level += drift;
  }

  // Single weeks scatter around that level, and each marked fish is caught or not.
  vector[N] logit_p = steered_lp(z_trial, level, trial_sd[site], trial_estimate, trial_information);
  logit_p ~ normal(level, trial_sd[site]);
  recaptured ~ binomial_logit(released, logit_p);
}
