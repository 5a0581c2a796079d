// Run timing at one trap, week by week: the simple model.
//
// The logit of the share of a year's run that has passed by the end of a week is normal across years. Each week
// has its own mean, its own SD, and its own slope on the covariate if there is one. The weeks are fitted as if
// they were independent, and a forecast reads only the week that it is made in.
//
// Any edit to mean_logit, slope or sd_logit reaches the forecast and the held-out scores: another prior, an SD
// that all weeks share, a mean that changes smoothly. Python draws a new year from those three by the normal
// distribution below, so a fit is not forecast from if that line was changed.
//
// Observed: logit_passed
// Predicted from: mean_logit, slope, sd_logit
functions {
  #include priors.stan
  #include special_priors.stan
}
data {
  // A week in which years do not differ, such as the last, has no SD to estimate. It is left out here, and
  // the fit holds it at its value.
  int<lower=1> Y;                         // years
  int<lower=1> T;                         // weeks
  array[T] int<lower=1> week;             // each one's place in the season, for a prior that changes with it
  array[T] vector[Y] logit_passed;        // the logit of the share passed by the end of the week
  array[T] vector[Y] covariate;           // in its own unit, less the week's mean; zero if unknown or absent
  int<lower=0, upper=T> S;
  array[S] int<lower=1, upper=T> sloped;  // the weeks in which the covariate differs among years

  // From the settings inseason.priors
  vector[4] prior_mean_logit;
  vector[4] prior_slope;
  vector[4] prior_sd_logit;

  // For speed only: least-squares estimates and their standard errors. They set where the sampler starts and
  // the size of its steps, and the posterior does not depend on them.
  vector[T] rough_mean;
  vector<lower=0>[T] mean_error;
  vector[S] rough_slope;
  real<lower=0> slope_error;              // a typical week's
}
parameters {
  vector<offset=rough_mean, multiplier=mean_error>[T] mean_logit;
  vector<offset=rough_slope, multiplier=slope_error>[S] free_slope;
  vector<lower=0>[T] sd_logit;
}
transformed parameters {
  vector[T] slope = rep_vector(0, T);
  slope[sloped] = free_slope;
}
model {
  mean_logit ~ special_prior(prior_mean_logit);
  free_slope ~ special_prior(prior_slope);
  sd_logit ~ special_prior(prior_sd_logit);

  for (t in 1:T) {
    logit_passed[t] ~ normal(mean_logit[t] + slope[t] * covariate[t], sd_logit[t]);
  }
}
