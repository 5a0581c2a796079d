// The same, for a prior that may also be flat(), log_uniform() or lkj_corr(eta).
real special_prior_lpdf(vector x, data vector p) {
  if (p[1] == -1) return 0;
  if (p[1] == -2) return -sum(log(x));
  if (p[1] == -3) return (p[2] - 1) * sum(log1m(square(x)));
  return log_prior(x, p);
}
