// A prior that comes from the settings, so that changing it needs no change here. `x ~ prior(prior_x)` reads
// four numbers: the distribution's place in this list, and then its arguments in Stan's order.
real log_prior(vector x, data vector p) {
  if (p[1] == 1) return normal_lpdf(x | p[2], p[3]);
  if (p[1] == 2) return student_t_lpdf(x | p[2], p[3], p[4]);
  if (p[1] == 3) return cauchy_lpdf(x | p[2], p[3]);
  if (p[1] == 4) return logistic_lpdf(x | p[2], p[3]);
  if (p[1] == 5) return double_exponential_lpdf(x | p[2], p[3]);
  if (p[1] == 6) return lognormal_lpdf(x | p[2], p[3]);
  if (p[1] == 7) return gamma_lpdf(x | p[2], p[3]);
  if (p[1] == 8) return inv_gamma_lpdf(x | p[2], p[3]);
  if (p[1] == 9) return exponential_lpdf(x | p[2]);
  return beta_lpdf(x | p[2], p[3]);
}
real prior_lpdf(vector x, data vector p) { return log_prior(x, p); }
real prior_lpdf(real x, data vector p) { return log_prior([x]', p); }
