// The survival equations written plainly: a row for fish that are alike, and each random effect a deviation.
// Butte and Feather fish have 0 km and no station in the first two of the four reaches.
data {
  int<lower=1> n_fish;
  int<lower=1> n_reaches;
  int<lower=1> n_effects;
  int<lower=1> n_sds;
  int<lower=1> n_years;
  array[n_effects] int<lower=1, upper=n_sds> sd_of;
  array[4, n_fish] int<lower=1, upper=n_reaches> reach;
  array[4, n_fish] int<lower=1, upper=2> flow_slope_of;
  array[4, n_fish] int<lower=1, upper=n_effects> effect_of;
  array[3, n_fish] int<lower=1, upper=3 * n_years> station_year;
  array[3 * n_years] int<lower=1, upper=3> station_of;
  array[4] vector[n_fish] hundreds_km;
  array[4] vector[n_fish] on_route;
  array[4] vector[n_fish] flow;
  vector[n_fish] fork_length;
  // The number of fish: known to have survived the reach; heard at its end; passed there
  // unheard; last seen at its start.
  array[4] vector[n_fish] survived;
  array[4] vector[n_fish] heard;
  array[4] vector[n_fish] missed;
  array[4] vector[n_fish] vanished;
}
parameters {
  vector[n_reaches] intercept;
  vector[2] flow_slope;
  real size_slope;
  vector<lower=0>[n_sds] group_sd;
  vector[n_effects] group_effect;
  vector[3] detection_mean;
  vector<lower=0>[3] detection_sd;
  vector[3 * n_years] year_effect;
}
model {
  intercept ~ normal(0, 1.5);
  flow_slope ~ normal(0, 2.5);
  size_slope ~ normal(0, 2.5);
  group_sd ~ normal(0, 1.5);
  group_effect ~ normal(0, group_sd[sd_of]);
  detection_mean ~ normal(0, 2);
  detection_sd ~ normal(0, 1.5);
  year_effect ~ normal(0, detection_sd[station_of]);

  vector[3 * n_years] detection = detection_mean[station_of] + year_effect;
  vector[n_fish] never_again = rep_vector(1, n_fish);
  for (back in 1:4) {
    int r = 5 - back;
    vector[n_fish] log_survival = hundreds_km[r] .* log_inv_logit(intercept[reach[r]]
        + flow_slope[flow_slope_of[r]] .* flow[r] + size_slope * fork_length + group_effect[effect_of[r]]);
    vector[n_fish] survival = exp(log_survival);
    if (r == 4) {
      never_again = 1 - survival;
    } else {
      vector[n_fish] logit_p = detection[station_year[r]];
      never_again = 1 - survival + survival .* (1 - on_route[r] .* inv_logit(logit_p)) .* never_again;
      target += dot_product(heard[r], log_inv_logit(logit_p)) + dot_product(missed[r], log1m_inv_logit(logit_p));
    }
    target += dot_product(survived[r], log_survival) + dot_product(vanished[r], log(never_again));
  }
}
