// BT-SPAS as its equations are written, with nothing integrated out. Abundance must exceed `least`.
data {
  int T;
  int K;
  matrix[T, K] basis;
  array[T] int released;
  array[T] int recaptured;
  array[T] int caught;  // negative where not sampled
  vector[T] least;
  vector[T] flow;
}
parameters {
  real mean_logit_p;
  real flow_slope;
  real<lower=0> sd_p;
  real<lower=0> walk_precision;
  real<lower=0> extra_precision;
  vector[K] coefficient;
  vector[T] z;
  vector<lower=least>[T] log_abundance;
}
model {
  vector[T] p = inv_logit(mean_logit_p + flow_slope * flow + sd_p * z);
  mean_logit_p ~ normal(-3, 2);
  flow_slope ~ normal(0, 1);
  sd_p ~ normal(0, 1);
  z ~ normal(0, 1);
  walk_precision ~ gamma(1, 0.05);
  extra_precision ~ gamma(1, 0.05);
  coefficient[3:K] ~ normal(2 * coefficient[2:K - 1] - coefficient[1:K - 2], inv_sqrt(walk_precision));
  log_abundance ~ normal(basis * coefficient, inv_sqrt(extra_precision));
  recaptured ~ binomial(released, p);
  for (t in 1:T) {
    if (caught[t] >= 0) {
      real fish = exp(log_abundance[t]);
      target += lgamma(fish + 1) - lgamma(fish - caught[t] + 1);
      target += caught[t] * log(p[t]) + (fish - caught[t]) * log1m(p[t]);
    }
  }
}
