// The capture probability model as its equations read: each random effect is a zero-mean deviation.
data {
  int N;
  int S;
  int Y;
  array[N] int released;
  array[N] int recaptured;
  array[N] int site;
  array[N] int year;
  vector[N] flow;
  array[N] int before;   // the row before, in any season
  vector[N] decay;       // the drift's correlation with it; zero in a season's first trial
}
parameters {
  real mean_intercept;
  real mean_slope;
  real mean_log_trial_sd;
  real<lower=0> sd_intercept;
  real<lower=0> sd_slope;
  real<lower=0> sd_log_trial_sd;
  real<lower=0> year_sd;
  real<lower=0> drift_sd;
  vector[S] intercept_deviation;
  vector[S] slope_deviation;
  vector[S] sd_deviation;
  vector[Y] year_effect;
  vector[N] drift;
  vector[N] trial_effect;
}
transformed parameters {
  vector[S] intercept = mean_intercept + intercept_deviation;
  vector[S] slope = mean_slope + slope_deviation;
  vector[S] trial_sd = exp(mean_log_trial_sd + sd_deviation);
}
model {
  mean_intercept ~ normal(-3, 2);
  mean_slope ~ normal(0, 1);
  mean_log_trial_sd ~ normal(-0.5, 1);
  sd_intercept ~ normal(0, 1);
  sd_slope ~ normal(0, 0.5);
  sd_log_trial_sd ~ normal(0, 0.5);
  year_sd ~ normal(0, 1);
  intercept_deviation ~ normal(0, sd_intercept);
  slope_deviation ~ normal(0, sd_slope);
  sd_deviation ~ normal(0, sd_log_trial_sd);
  year_effect ~ normal(0, year_sd);
  drift_sd ~ normal(0, 0.5);
  target += normal_lpdf(drift | decay .* drift[before], drift_sd * sqrt(1 - square(decay)));
  trial_effect ~ normal(0, trial_sd[site]);
  recaptured ~ binomial_logit(released, intercept[site] + slope[site] .* flow + year_effect[year] + drift
                                        + trial_effect);
}
