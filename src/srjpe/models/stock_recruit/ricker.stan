// Stock-recruit for one tributary: log juveniles per spawner fall as the spawners rise, along a Ricker or
// a Beverton-Holt curve. They move with the covariates, and vary from year to year. Both the juveniles and the
// spawners are estimates. Each year's own deviation is integrated out, so its score is that of a new year.
//
// Any change to a prior, to `expected` or to `year_variance` reaches the scores and the forecast, which
// run your code for the new year. For a trend, declare `real trend;`, give it a prior in `model`, and add
// `trend * (run_year - mean_run_year) / 10` to `expected`.
//
// Such a term may use the parameters and the data "known for a new brood", one brood at a time. The forecast
// refuses a term that needs the other broods, such as mean(spawners), a prior that uses the observed
// juveniles, and any change to the likelihood.
//
// Observed: log_recruits_per_spawner
// Predicted from: expected, year_variance, shared_error
functions {
  #include priors.stan
  #include curves.stan
}
data {
  // Known for a new brood
  int<lower=1> N;                         // broods
  int<lower=0> K;                         // columns of covariates
  int<lower=1, upper=2> curve;            // 1 is Ricker, and 2 is Beverton-Holt
  vector[N] run_year;                     // the year after spawning
  real mean_run_year;                     // of the fitted broods
  vector<lower=0>[N] spawners;            // adults or redds, over their mean in the fitted broods
  vector<lower=0>[N] spawner_variance;    // of the estimate of log spawners
  matrix[N, K] x;                         // centred; a number is in SDs; zero where it is missing
  vector<lower=0, upper=1>[N] x_missing;  // 1 if the brood lacks a covariate
  matrix[K, K] x_covariance;              // of x, among the broods that have it

  // Known only for a past brood
  vector[N] log_recruits_per_spawner;     // the estimate of log(juveniles / adults or redds)
  vector<lower=0>[N] recruit_variance;    // its variance, apart from the error that years share
  vector[N] shared_sd;                    // how far one SD of that shared error moves it

  // The settings stock_recruit.priors
  vector[4] prior_productivity;
  vector[4] prior_density;
  vector[4] prior_gamma;
  vector[4] prior_process_sd;
}
parameters {
  real apparent_productivity;             // see `productivity`
  real<upper=0> density;                  // log survival at the mean stock, less that at a very small one
  vector[K] gamma;                        // the covariates' effects on log juveniles
  real<lower=0> process_sd;               // of log juveniles among years
  real shared_error;                      // the error that the trap's years share, in SDs
}
transformed parameters {
  // Log juveniles per spawner at the mean stock. The data show only its sum with the shared error, so that
  // sum is what is sampled. This shift needs no Jacobian, and does not change the model.
  real productivity = apparent_productivity - mean(shared_sd) * shared_error;

  // A brood's true log juveniles per spawner have this mean...
  vector[N] expected = productivity + crowding(spawners, rep_vector(density, N), curve);
  if (K > 0) expected += x * gamma;

  // ...and this variance: process error, error in the spawners, and the effect of a missing covariate.
  vector[N] year_variance = square(process_sd)
      + square(elasticity(spawners, rep_vector(density, N), curve)) .* spawner_variance;
  if (K > 0) year_variance += x_missing * dot_product(gamma, x_covariance * gamma);
}
model {
  productivity ~ prior(prior_productivity);
  density ~ prior(prior_density);
  if (K > 0) gamma ~ prior(prior_gamma);
  process_sd ~ prior(prior_process_sd);
  shared_error ~ std_normal();            // by definition: shared_sd gives its size

  log_recruits_per_spawner ~ normal(expected + shared_sd * shared_error, sqrt(year_variance + recruit_variance));
}
