// Stock-recruit for all tributaries at once. Each has the curve of the one-tributary model. Their density
// dependence, covariate effects and process error vary around typical values, and a good year at one is
// partly a good year at all. Productivity is not pooled, since they count different things: redds or adults.
//
// Any change to a prior, or to how the tributaries' productivity, density, gamma and process_sd arise, reaches
// the scores and the forecast. The forecast refuses a change to `expected`, `variance`, the distribution of
// `year_score` or the likelihood, because it computes those in Python.
//
// Observed: log_recruits_per_spawner
// Predicted from: productivity, density, gamma, process_sd, year_sd, shared_error
functions {
  #include priors.stan
  #include curves.stan
}
data {
  int<lower=1> N;                            // broods, of all tributaries
  int<lower=1> J;                            // tributaries
  int<lower=1> Y;                            // run years
  int<lower=0> K;                            // columns of covariates: each tributary has its own
  int<lower=0> T;                            // terms: columns that hold the same covariate share one
  int<lower=1, upper=2> curve;               // 1 is Ricker, and 2 is Beverton-Holt
  array[N] int<lower=1, upper=J> tributary;
  array[N] int<lower=1, upper=Y> year;
  array[K] int<lower=1, upper=T> term;
  vector<lower=0>[N] spawners;               // adults or redds, over the tributary's mean
  vector<lower=0>[N] spawner_variance;       // of the estimate of log spawners
  matrix[N, K] x;                            // centred within the tributary; zero at the others, or if missing
  matrix[N, K] x_missing;                    // 1 in its tributary's columns, if the brood lacks a covariate
  matrix[K, K] x_covariance;                 // of x, within each tributary
  vector[N] log_recruits_per_spawner;        // the estimate of log(juveniles / adults or redds)
  vector<lower=0>[N] recruit_variance;       // its variance, apart from the error that a trap's years share
  vector[N] shared_sd;                       // how far one SD of that shared error moves it
  vector[J] mean_shared_sd;                  // its mean at each tributary

  // The settings stock_recruit.priors
  vector[4] prior_productivity;
  vector[4] prior_density;
  vector[4] prior_gamma;
  vector[4] prior_process_sd;
  vector[4] prior_year_sd;
  vector[4] prior_density_spread;
  vector[4] prior_gamma_spread;
  vector[4] prior_process_sd_spread;
}
parameters {
  vector[J] apparent_productivity;           // see `productivity`
  vector[J] shared_error;                    // the error that each trap's years share, in SDs
  real<upper=0> typical_density;
  vector[T] typical_gamma;
  real<lower=0> typical_process_sd;
  real<lower=0> density_spread;              // the SD of log(-density) among tributaries
  real<lower=0> gamma_spread;                // the SD of a term's effect among tributaries
  real<lower=0> process_sd_spread;           // the SD of log(process_sd) among tributaries
  real<lower=0> year_sd;                     // of the year effect, in log juveniles

  // Effects are sampled as standard scores, which mixes better when there are few data.
  vector[J] density_score;
  vector[K] gamma_score;
  vector[J] process_sd_score;
  vector[Y] year_score;
}
transformed parameters {
  // The data show only productivity's sum with the shared error, so that sum is what is sampled.
  vector[J] productivity = apparent_productivity - mean_shared_sd .* shared_error;
  vector[J] density = typical_density * exp(density_spread * density_score);
  vector[J] process_sd = typical_process_sd * exp(process_sd_spread * process_sd_score);
  vector[K] gamma;
  if (K > 0) gamma = typical_gamma[term] + gamma_spread * gamma_score;
  vector[Y] year_effect = year_sd * year_score;
}
model {
  vector[N] expected = productivity[tributary] + crowding(spawners, density[tributary], curve)
      + year_effect[year];
  vector[N] variance = square(process_sd[tributary])
      + square(elasticity(spawners, density[tributary], curve)) .* spawner_variance;
  if (K > 0) {
    expected += x * gamma;
    variance += x_missing * (gamma .* (x_covariance * gamma));
  }

  productivity ~ prior(prior_productivity);
  typical_density ~ prior(prior_density);
  if (K > 0) typical_gamma ~ prior(prior_gamma);
  typical_process_sd ~ prior(prior_process_sd);
  year_sd ~ prior(prior_year_sd);
  density_spread ~ prior(prior_density_spread);
  gamma_spread ~ prior(prior_gamma_spread);
  process_sd_spread ~ prior(prior_process_sd_spread);

  density_score ~ std_normal();
  if (K > 0) gamma_score ~ std_normal();
  process_sd_score ~ std_normal();
  year_score ~ std_normal();
  shared_error ~ std_normal();

  log_recruits_per_spawner ~ normal(expected + shared_sd .* shared_error[tributary], sqrt(variance + recruit_variance));
}
