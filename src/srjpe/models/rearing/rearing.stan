// How many fry survive to the Delta, learnt from the adults that come back. docs/models/rearing.md explains it.
// A brood is one creek's juveniles of one run year. Every creek has every year, trapped or not.
// Its adults are juveniles at the trap x survival to the Delta x the return rate.
//
// Edits that reach the forecast: any prior on the quantities listed below, with new parameters if you like;
// and anything in the model of juveniles at the trap. The distribution of `fry_level` among creeks may be
// changed too, but then a creek that is not in the fit cannot be forecast.
//
// Edits that are fitted, but refused by the forecast: a new term in `fry_survival` or `log_rate`, the
// distributions of the luck, of `ocean` and of the smolts' error, and the adults' likelihood. Python has its
// own copy of those steps, for a new year and for scoring, and would not follow you.
//
// Observed: log1p_adults
// Predicted from: log_juveniles, fry_level, mean_fry_level, fry_level_sd, river_flow, year_luck_sd,
//   brood_luck_sd, log_return_rate, delta_flow, ocean_sd, adult_sd
functions {
  #include priors.stan
}
data {
  int<lower=1> C;                               // creeks
  int<lower=1> Y;                               // run years
  int<lower=1> B;                               // broods
  array[B] int<lower=1, upper=C> creek;
  array[B] int<lower=1, upper=Y> year;
  vector[B] log_spawners;                       // less the creek's mean; 0 where there is no count
  vector[B] spawner_variance;                   // of that log
  vector[B] fry_share;                          // of the fish that pass the trap, 0 to 1
  vector[B] smolts_arriving;                    // the other share, times its survival according to the tags
  vector[C] smolt_sd;                           // the tags' doubt about the log of that, in all years alike
  vector[Y] flow;                               // mean log cfs in winter, less its mean over years
  int<lower=0, upper=1> flow_in_river;          // whether flow acts above the Delta (the setting rearing.flow)
  int<lower=0, upper=1> flow_in_delta;          // and whether it acts in it

  vector<lower=0, upper=1>[B] trapped;          // 1 if the brood has a trap estimate
  int<lower=0> E;                               // such broods
  array[E] int<lower=1, upper=B> estimated;     // and which they are
  vector[B] log_estimate;                       // of fish at the trap; 0 if it has none
  vector[B] own_variance;                       // of that log, apart from the error that a trap's years share
  vector[B] shared_sd;                          // how far that shared error moves it
  vector[C] usual_log_estimate;                 // the creek's means of those
  vector[C] usual_shared_sd;

  int<lower=0> A;                               // counts of returning adults
  array[A] int<lower=1, upper=C> counted_creek;
  array[A] int<lower=3, upper=B> age_2_brood;   // ages 3 and 4 are the two broods before it
  vector[A] log1p_adults;
  vector[A] count_variance;                     // of the log, where another survey stands in
  vector[A] not_yearlings;                      // the share of the creek's adults that left in their first year
  vector[3] ages;                               // the shares that return at ages 2, 3 and 4

  // The settings rearing.priors.creek_size, and so on.
  vector[4] prior_creek_size;
  vector[4] prior_spawner_effect;
  vector[4] prior_brood_sd;
  vector[4] prior_mean_fry_level;
  vector[4] prior_fry_level_sd;
  vector[4] prior_river_flow;
  vector[4] prior_year_luck_sd;
  vector[4] prior_brood_luck_sd;
  vector[4] prior_log_return_rate;
  vector[4] prior_delta_flow;
  vector[4] prior_ocean_sd;
  vector[4] prior_adult_sd;

  // For sampling only: where the coordinates start, and their units.
  real rate_centre;
  real<lower=0> rate_scale;                     // 0 if the setting rearing.return_rate_sd fixes the rate
  real river_centre;
  real<lower=0> river_scale;
  real delta_centre;
  real<lower=0> delta_scale;
}
transformed data {
  array[A] int age_3_brood;
  array[A] int age_4_brood;
  for (a in 1:A) {
    age_3_brood[a] = age_2_brood[a] - 1;
    age_4_brood[a] = age_2_brood[a] - 2;
  }

  // For sampling only
  vector[C] counted = zeros_vector(C);          // 1 for a creek that has counts
  vector[Y] information = zeros_vector(Y);      // roughly, the precision that the counts give a year
  real fry_part = 0.6;                          // roughly, how far the logit of fry survival moves its log
  for (a in 1:A) {
    counted[counted_creek[a]] = 1;
    information[year[age_3_brood[a]]] += 3;
  }
}
parameters {
  // Juveniles at the trap. A name that ends in _z is a standard normal deviate.
  vector[C] creek_size;                         // the usual log estimate's departure from its sample mean
  real spawner_effect;
  vector<lower=0>[C] brood_sd;
  vector[C] trap_error_z;                       // the error that a trap's years share
  // From the trap to the Delta
  real<lower=0> fry_level_sd;
  real<lower=0> year_luck_sd;
  real<lower=0> brood_luck_sd;
  vector[B] brood_luck_z;
  vector[C] smolt_error_z;
  // From the Delta to the adult
  real<lower=0> ocean_sd;
  vector<lower=0>[C] adult_sd;

  // For sampling only: the coordinates of the model's other parameters. Give them no prior.
  vector[B] juveniles_raw;
  real mean_fry_level_raw;
  vector[C] fry_level_raw;
  real river_flow_raw;
  real delta_flow_raw;
  real return_rate_raw;
  vector[Y] sum_raw;
  vector[Y] split_raw;
}
transformed parameters {
  // What spawners predict of the log of juveniles at the trap, and the variance around that.
  vector[C] usual_size = usual_log_estimate + creek_size - usual_shared_sd .* trap_error_z;
  vector[B] from_spawners = usual_size[creek] + spawner_effect * log_spawners;
  vector[B] scatter = square(brood_sd[creek]) + square(spawner_effect) * spawner_variance;
  vector[B] trap_error = shared_sd .* trap_error_z[creek];

  // ---- For sampling only: from the coordinates to the other parameters. This changes speed, and not the model.
  // With the Jacobians that end the model block, they can be given priors like any declared parameter.
  real river_flow = flow_in_river * (river_centre + river_scale * river_flow_raw);
  real delta_flow = flow_in_delta * (delta_centre + delta_scale * delta_flow_raw);
  real log_return_rate = rate_centre + rate_scale * return_rate_raw;
  // Adults tell only products, so the logit of fry survival in a usual year goes down as the return rate goes up,
  real against_rate = -rate_scale * return_rate_raw;
  real mean_fry_level = mean_fry_level_raw + max(counted) * against_rate;
  vector[C] fry_level = counted .* (fry_level_raw + against_rate)
                        + (1 - counted) .* (mean_fry_level + fry_level_sd * fry_level_raw);
  // and a year's luck in the river and in the ocean are drawn through their sum.
  real sum_sd = sqrt(square(fry_part * year_luck_sd) + square(ocean_sd));  // hypot crashes stanli on a thread
  vector[Y] sum_scale = inv_sqrt(inv_square(sum_sd) + information);
  vector[Y] luck_sum = sum_scale .* sum_raw;
  vector[Y] year_luck = year_luck_sd / sum_sd * (fry_part * year_luck_sd / sum_sd * luck_sum + ocean_sd * split_raw);
  vector[Y] ocean = luck_sum - fry_part * year_luck;
  // Juveniles start from what the spawners predict, moved toward the trap's estimate as far as that is trusted.
  vector[B] trust = trapped .* scatter ./ (scatter + own_variance);
  vector[B] juveniles_scale = sqrt(scatter .* (1 - trust));
  vector[B] log_juveniles = from_spawners + trust .* (log_estimate - trap_error - from_spawners)
                            + juveniles_scale .* juveniles_raw;
  // ----

  // From the trap to the Delta, and back as adults.
  vector[Y] year_effect = river_flow * flow + year_luck;
  vector[B] fry_survival = inv_logit(fry_level[creek] + year_effect[year] + brood_luck_sd * brood_luck_z);
  vector[C] smolt_error = exp(smolt_sd .* smolt_error_z);
  vector[Y] log_rate = log_return_rate + delta_flow * flow + ocean;
  vector[B] brood_adults = exp(log_juveniles + log_rate[year])
                           .* (fry_share .* fry_survival + smolts_arriving .* smolt_error[creek]);
}
model {
  // Juveniles at the trap
  creek_size ~ prior(prior_creek_size);
  spawner_effect ~ prior(prior_spawner_effect);
  brood_sd ~ prior(prior_brood_sd);
  trap_error_z ~ std_normal();
  log_juveniles ~ normal(from_spawners, sqrt(scatter));
  if (E > 0) log_estimate[estimated] ~ normal((log_juveniles + trap_error)[estimated], sqrt(own_variance[estimated]));

  // From the trap to the Delta
  mean_fry_level ~ prior(prior_mean_fry_level);
  fry_level_sd ~ prior(prior_fry_level_sd);
  river_flow ~ prior(prior_river_flow);
  year_luck_sd ~ prior(prior_year_luck_sd);
  brood_luck_sd ~ prior(prior_brood_luck_sd);
  fry_level ~ normal(mean_fry_level, fry_level_sd);
  year_luck ~ normal(0, year_luck_sd);
  brood_luck_z ~ std_normal();
  smolt_error_z ~ std_normal();

  // From the Delta to the adult
  log_return_rate ~ prior(prior_log_return_rate);
  delta_flow ~ prior(prior_delta_flow);
  ocean_sd ~ prior(prior_ocean_sd);
  adult_sd ~ prior(prior_adult_sd);
  ocean ~ normal(0, ocean_sd);
  if (A > 0) {
    vector[A] expected = (ages[1] * brood_adults[age_2_brood] + ages[2] * brood_adults[age_3_brood]
                          + ages[3] * brood_adults[age_4_brood]) ./ not_yearlings;
    log1p_adults ~ student_t(4, log1p(expected), sqrt(square(adult_sd[counted_creek]) + count_variance));
  }

  // For sampling only: the Jacobians, and any coordinate that the settings leave unused.
  target += sum(log(juveniles_scale));
  target += sum(1 - counted) * log(fry_level_sd);
  target += sum(log(sum_scale)) + Y * log(year_luck_sd * ocean_sd / sum_sd);
  if (flow_in_river == 0) river_flow_raw ~ std_normal();
  if (flow_in_delta == 0) delta_flow_raw ~ std_normal();
  if (rate_scale == 0) return_rate_raw ~ std_normal();
}
