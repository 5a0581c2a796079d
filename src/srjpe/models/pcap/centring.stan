// Centres each level of pcap.stan on what the levels above it leave unexplained, and adds the Jacobian.
expected = rep_vector(0, N);
for (k in 1:P) {
  vector[S] scale = conditional_scale(spread[k], site_information[k]);
  vector[S] value = location[k] + conditional_centre(scale, site_information[k], site_estimate[k] - location[k])
                    + scale .* z_site[k];
  log_density += sum(log(scale));
  coefficient[k] = value;
  expected += value[site] .* x[k];
}
if (sd_by_site) {
  vector[S] scale = conditional_scale(rep_vector(sd_log_trial_sd, S), sd_information);
  trial_sd = exp(mean_log_trial_sd + scale .* z_sd
                 + conditional_centre(scale, sd_information, rep_vector(-0.6 - mean_log_trial_sd, S)));
  log_density += sum(log(scale));
} else {
  trial_sd = rep_vector(exp(mean_log_trial_sd), S);
  log_density += std_normal_lpdf(z_sd);
}
vector[S] site_variance = square(trial_sd);
vector[N] weight = inv(site_variance[site] + trial_variance);
if (has_year_effect) {
  vector[Y] scale = conditional_scale(rep_vector(year_sd, Y), sums_by_year(weight, first_trial, last_trial));
  year_effect = square(scale) .* sums_by_year(weight .* (trial_estimate - expected), first_trial, last_trial)
                + scale .* z_year;
  log_density += sum(log(scale));
  expected += year_effect[year];
}
vector[N] kept = trial_variance .* weight;
trial_effect = trial_sd[site] .* weight .* (trial_estimate - expected) + sqrt(kept) .* z_trial;
log_density += 0.5 * sum(log(kept));
