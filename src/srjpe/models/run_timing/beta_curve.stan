// Run timing at one trap, as a smooth curve: the beta curve.
//
// The log of the share of a year's run that passes on a day in week t is
//   (a - 1) log x[t] + (b - 1) log(1 - x[t]) + level + deviation[t],   a = lambda phi,   b = lambda (1 - phi),
// where x[t] is the share of the year that has gone. phi is the run's date and lambda its steepness. Each year's
// (logit phi, log lambda) is bivariate normal. The deviations are normal, and AR(1) if the candidate says so.
// Each year's level has a flat prior. Levels and deviations are integrated out, so they are not in the fit.
//
// Any edit to the priors of year_mean, effect, year_sd, correlation, deviation_sd or autocorrelation reaches the
// forecast and the held-out scores. Python draws a new year from those six by the model above, so a fit is not
// forecast from if the curve, the distribution of years or the likelihood was changed.
//
// Observed: log_weekly
// Predicted from: year_mean, effect, year_sd, correlation, deviation_sd, autocorrelation
functions {
  #include priors.stan
  #include special_priors.stan

  // The log density of all years' weeks, when the deviations are independent. Each residual is normal around
  // its year's level. The last line integrates that level out.
  real independent_weeks_lpdf(matrix log_weekly, matrix curve, matrix error_variance, real deviation_sd) {
    int Y = rows(log_weekly);
    int T = cols(log_weekly);
    matrix[Y, T] weight = inv(error_variance + square(deviation_sd));
    matrix[Y, T] residual = log_weekly - curve;
    matrix[Y, T] weighted = weight .* residual;
    vector[Y] level_information = weight * rep_vector(1, T);
    vector[Y] level_score = weighted * rep_vector(1, T);
    return 0.5 * (sum(log(weight)) - sum(weighted .* residual)
                  + sum(square(level_score) ./ level_information) - sum(log(level_information)));
  }

  // The same when the deviations are AR(1), by a Kalman filter that runs over all years at once.
  real correlated_weeks_lpdf(array[] vector log_weekly, vector a, vector b, vector log_x, vector log_1mx,
                             array[] vector error_variance, real deviation_sd, real autocorrelation) {
    int Y = rows(a);
    real fresh = square(deviation_sd) * (1 - square(autocorrelation));
    vector[Y] variance = rep_vector(square(deviation_sd), Y);  // of the next deviation, given the weeks so far
    vector[Y] state = rep_vector(0, Y);                        // its mean, were the level zero
    vector[Y] level_state = rep_vector(0, Y);                  // how far that falls for each unit of the level
    vector[Y] level_information = rep_vector(0, Y);
    vector[Y] level_score = rep_vector(0, Y);
    real total = 0;
    for (t in 1:rows(log_x)) {
      vector[Y] weight = inv(variance + error_variance[t]);
      vector[Y] surprise = log_weekly[t] - (a - 1) * log_x[t] - (b - 1) * log_1mx[t] - state;
      vector[Y] level_surprise = 1 - level_state;
      vector[Y] weighted = weight .* level_surprise;
      vector[Y] gain = autocorrelation * variance .* weight;
      total += sum(log(weight)) - dot_product(weight, square(surprise));
      level_information += weighted .* level_surprise;
      level_score += weighted .* surprise;
      state = autocorrelation * state + gain .* surprise;
      level_state = autocorrelation * level_state + gain .* level_surprise;
      variance = autocorrelation * gain .* error_variance[t] + fresh;
    }
    return 0.5 * (total + sum(square(level_score) ./ level_information) - sum(log(level_information)));
  }

  // For speed only. The sampler moves each year's two standard normal effects in the units of their rough
  // posterior, `raw`, so that well and poorly sampled years mix alike. This gives the effects back in its first
  // two columns, and the log Jacobian in its third.
  matrix standard_effects(array[] vector raw, vector expected_date, vector expected_steepness, vector year_sd,
                          real correlation, array[] vector information, array[] vector score) {
    int Y = rows(expected_date);
    real l21 = year_sd[2] * correlation;                       // the Cholesky factor of the years' covariance
    real l22 = year_sd[2] * sqrt(1 - square(correlation));
    vector[Y] pull1 = score[1] - information[1] .* expected_date - information[2] .* expected_steepness;
    vector[Y] pull2 = score[2] - information[2] .* expected_date - information[3] .* expected_steepness;
    vector[Y] cross = year_sd[1] * information[2] + l21 * information[3];
    vector[Y] r11 = sqrt(1 + year_sd[1] * (year_sd[1] * information[1] + l21 * information[2]) + l21 * cross);
    vector[Y] r12 = l22 * cross ./ r11;                        // that of each year's rough posterior precision
    vector[Y] r22 = sqrt(1 + square(l22) * information[3] - square(r12));
    vector[Y] shift = (year_sd[1] * pull1 + l21 * pull2) ./ r11;
    vector[Y] second = ((l22 * pull2 - r12 .* shift) ./ r22 + raw[2]) ./ r22;
    return append_col(append_col((shift + raw[1] - r12 .* second) ./ r11, second), -log(r11 .* r22));
  }
}
data {
  int<lower=1> Y;                       // years
  int<lower=2> T;                       // weeks
  array[T] vector[Y] log_weekly;        // the estimate of the log share of the run, per day of the week
  array[T] vector[Y] error_variance;    // its posterior variance
  vector[T] log_x;                      // x is the share of the year from week 36 that has gone by midweek
  vector[T] log_1mx;                    // log(1 - x)
  int<lower=0, upper=1> autocorrelated;
  array[2] vector[Y] covariate;         // on logit phi and on log lambda, in SDs; zero if unknown or absent

  // From the settings inseason.priors
  vector[4] prior_year_mean_logit_phi;
  vector[4] prior_year_mean_log_lambda;
  vector[4] prior_effect_logit_phi;
  vector[4] prior_effect_log_lambda;
  vector[4] prior_year_sd_logit_phi;
  vector[4] prior_year_sd_log_lambda;
  vector[4] prior_correlation;
  vector[4] prior_deviation_sd;
  vector[4] prior_autocorrelation;

  // For speed only: the posterior does not depend on these.
  vector[2] start;                      // where the sampler starts year_mean
  array[3] vector[Y] information;       // a normal approximation to each year's likelihood: elements 11, 12, 22
  array[2] vector[Y] score;
}
transformed data {
  matrix[Y, T] log_weekly_by_year;
  matrix[Y, T] error_variance_by_year;
  for (t in 1:T) {
    log_weekly_by_year[:, t] = log_weekly[t];
    error_variance_by_year[:, t] = error_variance[t];
  }
}
parameters {
  // In each pair, the first is for logit phi and the second for log lambda.
  vector<offset=start>[2] year_mean;    // a typical year
  vector[2] effect;                     // of one SD of the covariate
  vector<lower=0>[2] year_sd;           // the spread among years
  real<lower=-1, upper=1> correlation;  // between a year's date and its steepness
  real<lower=0> deviation_sd;           // weekly scatter around the curve, on the log scale
  real<lower=0, upper=1> autocorrelation;
  array[2] vector[Y] z_year;            // see standard_effects
}
model {
  year_mean[1] ~ prior(prior_year_mean_logit_phi);
  year_mean[2] ~ prior(prior_year_mean_log_lambda);
  effect[1] ~ prior(prior_effect_logit_phi);
  effect[2] ~ prior(prior_effect_log_lambda);
  year_sd[1] ~ prior(prior_year_sd_logit_phi);
  year_sd[2] ~ prior(prior_year_sd_log_lambda);
  [correlation]' ~ special_prior(prior_correlation);
  deviation_sd ~ prior(prior_deviation_sd);
  autocorrelation ~ prior(prior_autocorrelation);

  // Each year's date and steepness: bivariate normal, from two standard normal effects
  vector[Y] expected_date = year_mean[1] + effect[1] * covariate[1];
  vector[Y] expected_steepness = year_mean[2] + effect[2] * covariate[2];
  matrix[Y, 3] found = standard_effects(z_year, expected_date, expected_steepness, year_sd, correlation,
                                        information, score);
  vector[Y] z_date = found[:, 1];
  vector[Y] z_steepness = found[:, 2];
  target += sum(found[:, 3]);
  z_date ~ std_normal();
  z_steepness ~ std_normal();
  vector[Y] phi = inv_logit(expected_date + year_sd[1] * z_date);
  vector[Y] lambda = exp(expected_steepness + year_sd[2] * correlation * z_date
                         + year_sd[2] * sqrt(1 - square(correlation)) * z_steepness);

  // The weekly estimates, around each year's curve
  vector[Y] a = lambda .* phi;
  vector[Y] b = lambda - a;
  if (autocorrelated) {
    log_weekly ~ correlated_weeks(a, b, log_x, log_1mx, error_variance, deviation_sd, autocorrelation);
  } else {
    log_weekly_by_year ~ independent_weeks((a - 1) * log_x' + (b - 1) * log_1mx', error_variance_by_year,
                                           deviation_sd);
  }
}
