// The abundance model with capture probability fixed, against which the cut sampler is tested.
data {
  int T;
  int K;
  int N;
  matrix[T, K] basis;
  vector[T] cap;
  vector[T] flow;
  array[N] int week;
  vector[N] count;
  vector[N] p;
  vector[N] exposed;
  int is_binomial;
  vector[T] lowest;
}
parameters {
  vector<lower=lowest, upper=cap>[T] level;
  vector[K] gamma;
  real<lower=0> noise_precision;
  real<lower=0> spline_precision;
  real flow_effect;
}
model {
  vector[N] fish = exposed .* exp(level[week]);
  noise_precision ~ gamma(1, 0.05);
  spline_precision ~ gamma(1, 0.05);
  flow_effect ~ normal(0, 2);
  gamma[1:2] ~ normal(5, 15);
  target += normal_lpdf(gamma[3:K] | 2 * gamma[2:K - 1] - gamma[1:K - 2], inv_sqrt(spline_precision));
  level ~ normal(basis * gamma + flow_effect * flow, inv_sqrt(noise_precision));
  if (is_binomial) {
    target += sum(lgamma(fish + 1) - lgamma(fish - count + 1) + fish .* log1m(p));
  } else {
    target += sum(count .* log(fish) - fish .* p);
  }
}
