// log(R / S) = alpha + beta S + gamma X + normal(0, process_sd), with each year's deviation integrated out.
// S is in units of its mean, and the intercept is sampled at that mean.
data {
  int<lower=0> N;
  int<lower=0> K;
  vector[N] log_recruits_per_spawner;
  vector[N] recruit_variance;           // of the estimate of log R, apart from the error that years share
  vector[N] shared_sd;                  // how far that shared error moves each estimate
  vector[N] spawners;
  vector[N] spawner_variance;           // of the estimate of log S
  matrix[N, K] x;                       // centred; zero where it is missing
  vector<lower=0, upper=1>[N] x_missing;
  vector[K] x_variance;
  real prior_productivity;
}
transformed data {
  real mean_shared_sd = sum(shared_sd) / max(N, 1);
}
parameters {
  real apparent_productivity;           // with the shared error of the average year
  real shared_error;
  real<upper=0> density;
  vector[K] gamma;
  real<lower=0> process_sd;
}
transformed parameters {
  real productivity = apparent_productivity - mean_shared_sd * shared_error;
}
model {
  vector[N] expected = productivity + shared_sd * shared_error + density * (spawners - 1);
  vector[N] variance = square(process_sd) + recruit_variance + square(1 + density * spawners) .* spawner_variance;
  if (K > 0) {
    expected += x * gamma;
    variance += x_missing * dot_product(square(gamma), x_variance);
    gamma ~ normal(0, 1);
  }
  target += normal_lpdf(productivity | prior_productivity, 3);
  shared_error ~ std_normal();
  density ~ normal(0, 1);
  process_sd ~ gamma(2, 2);
  log_recruits_per_spawner ~ normal(expected, sqrt(variance));
}
