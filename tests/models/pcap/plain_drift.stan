// Capture probability with drift, as its equations read. The product's sampler must agree with it.
data {
  int N;
  int S;
  array[N] int released;
  array[N] int recaptured;
  array[N] int site;
  int Y;
  array[N] int year;
  vector[N] log_flow;
  matrix[N, N] drift_root;  // the Cholesky factor of the drift's correlation
}
parameters {
  vector[2] mean_coefficient;
  vector<lower=0>[2] sd_coefficient;
  real mean_log_trial_sd;
  real<lower=0> sd_log_trial_sd;
  real<lower=0> year_sd;
  real<lower=0> drift_sd;
  vector[S] z_level;
  vector[S] z_slope;
  vector[S] z_sd;
  vector[Y] z_year;
  vector[N] z_drift;
  vector[N] z_trial;
}
transformed parameters {
  vector[S] level = mean_coefficient[1] + sd_coefficient[1] * z_level;
  vector[S] slope = mean_coefficient[2] + sd_coefficient[2] * z_slope;
  vector[S] trial_sd = exp(mean_log_trial_sd + sd_log_trial_sd * z_sd);
}
model {
  mean_coefficient ~ normal([-3, 0]', [2, 1]');
  sd_coefficient ~ normal(0, [1, 0.5]');
  mean_log_trial_sd ~ normal(-0.5, 1);
  sd_log_trial_sd ~ normal(0, 0.5);
  year_sd ~ normal(0, 1);
  drift_sd ~ normal(0, 0.5);
  z_level ~ std_normal();
  z_slope ~ std_normal();
  z_sd ~ std_normal();
  z_year ~ std_normal();
  z_drift ~ std_normal();
  z_trial ~ std_normal();
  recaptured ~ binomial_logit(released, level[site] + slope[site] .* log_flow + year_sd * z_year[year]
                                        + drift_sd * (drift_root * z_drift) + trial_sd[site] .* z_trial);
}
