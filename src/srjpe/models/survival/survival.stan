// Cormack-Jolly-Seber survival of tagged smolts. A capture history is split into where the fish was last
// seen, and which stations heard it on the way there. The second part depends on detection alone.
functions {
  #include partial_centring.stan
}
data {
  #include effects_data.stan
  int<lower=1> n_years;
  array[n_rows] int<lower=1, upper=n_years> year_of;
  // By crossing: fish known to have survived it, and fish last seen at its start.
  vector[2 * (n_upper + n_rows)] survived;
  vector[2 * (n_upper + n_rows)] vanished;
  // By station and then year: fish known to have passed, heard or not.
  vector[4 * n_years] heard;
  vector[4 * n_years] missed;
  // By release group, a summary of the last reach. It sets the coordinates, not the density.
  int<lower=1> n_groups;
  int<lower=1, upper=n_coefficients> last_intercept;
  array[n_groups] int<lower=1, upper=n_random> last_effect;
  array[n_groups] int<lower=1, upper=4 * n_years> last_station;
  matrix[n_groups, n_coefficients] last_terms;  // without the intercept
  vector<lower=0>[n_groups] last_km;
  vector<upper=0>[n_groups] last_log_share;
  vector<lower=0>[n_groups] last_variance;
}
transformed data {
  int n_crossings = 2 * (n_upper + n_rows);
  array[4 * n_years] int station_mean_of;
  array[n_crossings] int station_year_of;
  for (station in 1:4) {
    for (year in 1:n_years) {
      station_mean_of[(station - 1) * n_years + year] = n_coefficients + station;
    }
  }
  for (r in 1:n_upper) {
    station_year_of[r] = year_of[r];
    station_year_of[n_upper + r] = n_years + year_of[r];
  }
  for (r in 1:n_rows) {
    station_year_of[2 * n_upper + r] = 2 * n_years + year_of[r];
    station_year_of[2 * n_upper + n_rows + r] = 3 * n_years + year_of[r];
  }
}
parameters {
  vector[n_fixed] fixed_z;
  vector[n_sds] sd_z;
  vector[n_random] random_z;
}
transformed parameters {
  #include effects_transform.stan
  vector[4 * n_years] detection_logit = fixed_effect[station_mean_of] + tail(random_effect, 4 * n_years);
  real intercept_scale;
  {
    // Nothing lies below the last station, so the data give only survival times detection there: a narrow,
    // bent ridge. Centring that reach's intercept, and then its group effects, on the survival that this
    // draw's detection implies unbends it.
    vector[n_groups] gap = log_inv_logit(detection_logit[last_station]) - last_log_share;
    vector[n_groups] hazard = (gap + sqrt(square(gap) + 4 * last_variance)) ./ (2 * last_km);
    vector[n_groups] mortality = 1 - exp(-hazard);
    vector[n_groups] implied = -hazard - log(mortality) - last_terms * head(fixed_effect, n_coefficients);
    vector[n_groups] precision = square(last_km .* mortality) ./ last_variance;
    vector[n_groups] group_sd = effect_sd[sd_of[last_effect]];
    vector[n_groups] weight = inv(square(group_sd) + inv(precision));
    intercept_scale = inv_sqrt(inv_square(prior_sd[last_intercept]) + sum(weight));
    real intercept = square(intercept_scale) * dot_product(weight, implied)
                     + intercept_scale * fixed_z[last_intercept];
    vector[n_groups] group_scale = conditional_scale(group_sd, precision);
    fixed_effect[last_intercept] = intercept;
    scale[last_effect] = group_scale;
    random_effect[last_effect] = conditional_centre(group_scale, precision, implied - intercept)
                                 + group_scale .* random_z[last_effect];
  }
}
model {
  #include effects_prior.stan
  target += log(intercept_scale);
  vector[n_crossings] log_survival = hundreds_km
      .* log_inv_logit(terms * head(fixed_effect, n_coefficients) + random_effect[effect_of]);
  vector[n_crossings] survival = exp(log_survival);
  vector[n_crossings] caught = survival .* inv_logit(detection_logit)[station_year_of];
  vector[n_crossings] slipped = survival - caught;

  // The chance of being seen again, from the start of each reach.
  vector[n_rows] again4 = tail(caught, n_rows);
  vector[n_rows] again3 = segment(caught, 2 * n_upper + 1, n_rows)
                          + segment(slipped, 2 * n_upper + 1, n_rows) .* again4;
  vector[n_upper] again2 = segment(caught, n_upper + 1, n_upper)
                           + segment(slipped, n_upper + 1, n_upper) .* head(again3, n_upper);
  vector[n_upper] again1 = head(caught, n_upper) + head(slipped, n_upper) .* again2;

  target += dot_product(survived, log_survival);
  target += dot_product(vanished, log1m(append_row(append_row(again1, again2), append_row(again3, again4))));
  target += dot_product(heard, log_inv_logit(detection_logit))
            + dot_product(missed, log1m_inv_logit(detection_logit));
}
