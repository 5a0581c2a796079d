// How many fry survive to the Delta, learnt from the adults that come back. docs/models/rearing.md explains it.
// A brood is one creek's juveniles of one run year. Every creek has every year, trapped or not.
data {
  int<lower=1> C;                               // creeks
  int<lower=1> Y;                               // run years
  int<lower=1> B;                               // broods
  array[B] int<lower=1, upper=C> creek;
  array[B] int<lower=1, upper=Y> year;
  vector[B] log_spawners;                       // less the creek's mean; 0 where there is no count
  vector[B] spawner_variance;                   // of that log
  vector[B] fry_share;                          // of the fish that pass the trap
  vector[B] smolts_arriving;                    // the other share, times its survival according to the tags
  vector[C] smolt_sd;                           // the tags' doubt about the log of that, in all years alike
  vector[Y] flow;                               // mean log flow in winter, less its mean over years

  vector<lower=0, upper=1>[B] trapped;          // 1 if the brood has a trap estimate
  vector[B] log_estimate;                       // 0 if it has none
  vector[B] own_variance;                       // of that log, apart from the error that a trap's years share
  vector[B] shared_sd;                          // how far that shared error moves it
  vector[C] usual_log_estimate;
  vector[C] usual_shared_sd;

  int<lower=0> A;                               // counts of returning adults
  array[A] int<lower=1, upper=C> counted_creek;
  array[A] int<lower=3, upper=B> age_2_brood;   // ages 3 and 4 are the two broods before it
  vector[A] log1p_adults;
  vector[A] count_variance;                     // of the log, where another survey stands in
  vector[A] not_yearlings;                      // the share of the creek's adults that left in their first year
  vector[3] ages;                               // the shares that return at ages 2, 3 and 4

  real prior_log_return_rate;
  real<lower=0> prior_return_rate_sd;
  real prior_logit_fry_survival;
  int<lower=0, upper=1> flow_in_river;          // whether flow acts above the Delta
  int<lower=0, upper=1> flow_in_delta;          // and whether it acts in it
}
transformed data {
  array[A] int age_3_brood;
  array[A] int age_4_brood;
  vector[C] counted = zeros_vector(C);          // 1 for a creek that has counts
  vector[Y] information = zeros_vector(Y);      // roughly, the precision that the counts give a year
  real fry_part = 0.6;                          // roughly, how far the logit of fry survival moves its log
  for (a in 1:A) {
    counted[counted_creek[a]] = 1;
    information[year[age_2_brood[a] - 1]] += 3;
    age_3_brood[a] = age_2_brood[a] - 1;
    age_4_brood[a] = age_2_brood[a] - 2;
  }
}
parameters {
  // Juveniles at the trap. A name that ends in _z is a standard normal deviate.
  vector[C] creek_size;                         // the usual log estimate's departure from its sample mean
  real spawner_effect;
  vector<lower=0>[C] brood_sd;
  vector[C] trap_error_z;
  vector[B] brood_z;
  // From the trap to the Delta.
  real mean_fry_level_raw;
  real<lower=0> fry_level_sd;
  vector[C] fry_level_raw;
  real river_flow_z;
  real<lower=0> year_luck_sd;
  real<lower=0> brood_luck_sd;
  vector[Y] year_luck_z;
  vector[B] brood_luck_z;
  vector[C] smolt_error_z;
  // From the Delta to the adult.
  real return_rate_z;
  real delta_flow_z;
  real<lower=0> ocean_sd;
  vector[Y] both_raw;
  vector<lower=0>[C] adult_sd;
}
transformed parameters {
  real river_flow = flow_in_river * 1.5 * river_flow_z;
  real delta_flow = flow_in_delta * (1 + 0.25 * delta_flow_z);
  real log_return_rate = prior_log_return_rate + prior_return_rate_sd * return_rate_z;

  // Adults tell only products, so the sampler moves along those. This changes its speed, and not the model.
  // The logit of fry survival in a usual year goes down as the return rate goes up:
  real against_rate = -prior_return_rate_sd * return_rate_z;
  real mean_fry_level = mean_fry_level_raw + max(counted) * against_rate;
  vector[C] fry_level = counted .* (fry_level_raw + against_rate)
                        + (1 - counted) .* (mean_fry_level + fry_level_sd * fry_level_raw);
  // and year_luck ~ normal(0, year_luck_sd) and ocean ~ normal(0, ocean_sd) are drawn through their sum:
  real both_sd = sqrt(square(fry_part * year_luck_sd) + square(ocean_sd));  // hypot crashes stanli on a thread
  vector[Y] both_scale = inv_sqrt(inv_square(both_sd) + information);
  vector[Y] both = both_scale .* both_raw;
  vector[Y] year_luck = year_luck_sd / both_sd * (fry_part * year_luck_sd / both_sd * both + ocean_sd * year_luck_z);
  vector[Y] ocean = both - fry_part * year_luck;

  // What the spawners predict, moved toward the trap's estimate as far as that can be trusted.
  vector[C] usual_size = usual_log_estimate + creek_size - usual_shared_sd .* trap_error_z;
  vector[B] from_spawners = usual_size[creek] + spawner_effect * log_spawners;
  vector[B] scatter = square(brood_sd[creek]) + square(spawner_effect) * spawner_variance;
  vector[B] surprise = trapped .* (log_estimate - shared_sd .* trap_error_z[creek] - from_spawners);
  vector[B] surprise_variance = scatter + own_variance;
  vector[B] trust = trapped .* scatter ./ surprise_variance;
  vector[B] log_juveniles = from_spawners + trust .* surprise + sqrt(scatter .* (1 - trust)) .* brood_z;

  vector[Y] year_effect = river_flow * flow + year_luck;
  vector[B] fry_survival = inv_logit(fry_level[creek] + year_effect[year] + brood_luck_sd * brood_luck_z);
  vector[C] smolt_error = exp(smolt_sd .* smolt_error_z);
  vector[Y] log_rate = log_return_rate + delta_flow * flow + ocean;
  vector[B] brood_adults = exp(log_juveniles + log_rate[year])
                           .* (fry_share .* fry_survival + smolts_arriving .* smolt_error[creek]);
}
model {
  creek_size ~ normal(0, 2);
  spawner_effect ~ normal(0.7, 0.5);
  brood_sd ~ gamma(4, 4);
  trap_error_z ~ std_normal();
  brood_z ~ std_normal();
  target += -0.5 * sum(trapped .* log(surprise_variance) + square(surprise) ./ surprise_variance);

  mean_fry_level ~ normal(prior_logit_fry_survival, 1.2);
  fry_level_sd ~ lognormal(0, 0.4);
  fry_level ~ normal(mean_fry_level, fry_level_sd);
  target += sum(1 - counted) * log(fry_level_sd);
  river_flow_z ~ std_normal();
  year_luck_sd ~ lognormal(log(0.5), 0.35);
  brood_luck_sd ~ lognormal(log(0.5), 0.35);
  year_luck_z ~ std_normal();
  brood_luck_z ~ std_normal();
  smolt_error_z ~ std_normal();

  return_rate_z ~ std_normal();
  delta_flow_z ~ std_normal();
  ocean_sd ~ lognormal(log(0.7), 0.35);
  both ~ normal(0, both_sd);
  target += sum(log(both_scale));
  adult_sd ~ lognormal(log(0.55), 0.4);
  if (A > 0) {
    vector[A] expected = (ages[1] * brood_adults[age_2_brood] + ages[2] * brood_adults[age_3_brood]
                          + ages[3] * brood_adults[age_4_brood]) ./ not_yearlings;
    log1p_adults ~ student_t(4, log1p(expected), sqrt(square(adult_sd[counted_creek]) + count_variance));
  }
}
