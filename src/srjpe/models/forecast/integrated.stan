// log N ~ normal(prior_mean, prior_sd),  theta ~ normal(share_mean, share_sd),
// observed_mean ~ normal(log N + log inv_logit(theta), observed_sd).
// Given theta, log N is normal, so theta is sampled with log N integrated out, and log N from its conditional.
// Sampling both directly would have to follow a thin curved ridge.
data {
  int<lower=1> K;                       // tributaries
  vector[K] prior_mean;
  vector<lower=0>[K] prior_sd;
  vector[K] share_mean;
  vector<lower=0>[K] share_sd;
  vector[K] observed_mean;
  vector<lower=0>[K] observed_sd;
}
transformed data {
  vector[K] total_sd = sqrt(square(prior_sd) + square(observed_sd));
  vector[K] trust = square(prior_sd ./ total_sd);
}
parameters {
  vector[K] z_share;
  vector[K] z_abundance;
}
transformed parameters {
  vector[K] logit_share = share_mean + share_sd .* z_share;
  vector[K] surprise = observed_mean - log_inv_logit(logit_share) - prior_mean;
  vector[K] log_abundance = prior_mean + trust .* surprise + sqrt(trust) .* observed_sd .* z_abundance;
}
model {
  z_share ~ std_normal();
  z_abundance ~ std_normal();
  surprise ~ normal(0, total_sd);
}
