// The pooled model at a known level of capture probability, as its equations read.
data {
  int N;
  int K;
  int Y;
  int T;
  int n;                       // sampled weeks
  int m;                       // trial weeks
  array[n] int sampled;
  array[n] int fish;
  array[m] int tried;
  array[m] int released;
  array[m] int recaptured;
  array[N] int year;
  matrix[N, K] x;
  vector[K] effect_mean;
  matrix[K, K] effect_root;
  vector[N] log_length;
  vector[N] has_trial;
  vector[N] level;
  real tau;
}
parameters {
  vector[K] z_effect;
  vector[5] scale;
  vector[Y] z_year;
  vector[N] z_drift;
  vector[N] z_week;
  vector[N] z_trap;
  vector[N] z_trial;
}
transformed parameters {
  vector[N] log_abundance = log_length + x * (effect_mean + effect_root * z_effect) + exp(scale[1]) * z_year[year]
                            + exp(scale[3]) * z_week;
  {
    real link = inv_logit(scale[4]);
    real drift = 0;
    for (i in 1:N) {
      drift = (i - 1) % T == 0 ? z_drift[i] : link * drift + sqrt(1 - square(link)) * z_drift[i];
      log_abundance[i] += exp(scale[2]) * drift;
    }
  }
}
model {
  real rho = inv_logit(scale[5]);
  vector[N] p0 = inv_logit(level);
  vector[N] e = (1 - rho) * square(tau) * (0.5 - p0) + rho * tau * has_trial .* z_trial
                + tau * sqrt(rho * (1 - rho * has_trial)) .* z_trap;
  vector[N] log_rate = log_abundance + log(p0) + (1 - p0) .* e;
  scale ~ normal([log(1.5), 0, log(0.7), 1.6, 0]', [0.5, 0.5, 0.5, 0.9, 1.7]');
  z_effect ~ std_normal();
  z_year ~ std_normal();
  z_drift ~ std_normal();
  z_week ~ std_normal();
  z_trap ~ std_normal();
  z_trial ~ std_normal();
  recaptured ~ binomial_logit(released, level[tried] + tau * z_trial[tried]);
  fish ~ poisson_log(log_rate[sampled]);
}
