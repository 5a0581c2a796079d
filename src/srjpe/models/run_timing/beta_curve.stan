// The log of a week's share of the run is (a - 1) log x + (b - 1) log(1 - x) + level + deviation + error,
// with a = lambda phi and b = lambda (1 - phi). The deviations (by a Kalman filter, for all years at once) and
// each year's level (flat prior) are integrated out.
data {
  int<lower=1> Y;
  int<lower=2> T;
  array[T] vector[Y] log_weekly;        // per day
  array[T] vector[Y] error_variance;
  vector[T] log_x;
  vector[T] log_1mx;
  int<lower=0, upper=1> autocorrelated;
  array[2] vector[Y] covariate;         // on logit phi and on log lambda; zero where there is none
  vector[2] prior_mean;
  vector[2] prior_sd;
  array[3] vector[Y] information;       // a normal approximation to each year's likelihood (elements 11, 12, 22).
  array[2] vector[Y] score;             // It centres the years' effects; the posterior does not depend on it.
}
transformed data {
  matrix[Y, T] observed;
  matrix[Y, T] noise;
  for (t in 1:T) {
    observed[:, t] = log_weekly[t];
    noise[:, t] = error_variance[t];
  }
}
parameters {
  vector[2] z_mean;
  vector[2] z_effect;
  vector<lower=0>[2] z_spread;
  real<lower=-1, upper=1> correlation;
  real<lower=0> deviation_sd;
  real<lower=0, upper=1> autocorrelation;
  array[2] vector[Y] z_year;
}
transformed parameters {
  vector[2] year_mean = prior_mean + prior_sd .* z_mean;
  vector[2] effect = 0.5 * prior_sd .* z_effect;
  vector[2] year_sd = 0.5 * prior_sd .* z_spread;
}
model {
  // A year's shape is centre + L z with z standard normal. z is sampled in the units of its rough posterior.
  vector[Y] centre1 = year_mean[1] + effect[1] * covariate[1];
  vector[Y] centre2 = year_mean[2] + effect[2] * covariate[2];
  real l21 = year_sd[2] * correlation;
  real l22 = year_sd[2] * sqrt(1 - square(correlation));
  vector[Y] pull1 = score[1] - information[1] .* centre1 - information[2] .* centre2;
  vector[Y] pull2 = score[2] - information[2] .* centre1 - information[3] .* centre2;
  vector[Y] cross = year_sd[1] * information[2] + l21 * information[3];
  vector[Y] r11 = sqrt(1 + year_sd[1] * (year_sd[1] * information[1] + l21 * information[2]) + l21 * cross);
  vector[Y] r12 = l22 * cross ./ r11;
  vector[Y] r22 = sqrt(1 + square(l22) * information[3] - square(r12));
  vector[Y] shift = (year_sd[1] * pull1 + l21 * pull2) ./ r11;
  vector[Y] z2 = ((l22 * pull2 - r12 .* shift) ./ r22 + z_year[2]) ./ r22;
  vector[Y] z1 = (shift + z_year[1] - r12 .* z2) ./ r11;
  vector[Y] phi = inv_logit(centre1 + year_sd[1] * z1);
  vector[Y] lambda = exp(centre2 + l21 * z1 + l22 * z2);
  vector[Y] a = lambda .* phi - 1;
  vector[Y] b = lambda - a - 2;
  vector[Y] level_information = rep_vector(0, Y);
  vector[Y] level_score = rep_vector(0, Y);
  if (autocorrelated) {
    real fresh = square(deviation_sd) * (1 - square(autocorrelation));
    vector[Y] variance = rep_vector(square(deviation_sd), Y);
    vector[Y] state = rep_vector(0, Y);
    vector[Y] level_state = rep_vector(0, Y);
    for (t in 1:T) {
      vector[Y] weight = inv(variance + error_variance[t]);
      vector[Y] surprise = log_weekly[t] - a * log_x[t] - b * log_1mx[t] - state;
      vector[Y] level_surprise = 1 - level_state;
      vector[Y] weighted = weight .* level_surprise;
      vector[Y] gain = autocorrelation * variance .* weight;
      target += 0.5 * (sum(log(weight)) - dot_product(weight, square(surprise)));
      level_information += weighted .* level_surprise;
      level_score += weighted .* surprise;
      state = autocorrelation * state + gain .* surprise;
      level_state = autocorrelation * level_state + gain .* level_surprise;
      variance = autocorrelation * gain .* error_variance[t] + fresh;
    }
  } else {
    matrix[Y, T] weight = inv(noise + square(deviation_sd));
    matrix[Y, T] residual = observed - a * log_x' - b * log_1mx';
    matrix[Y, T] weighted = weight .* residual;
    target += 0.5 * (sum(log(weight)) - sum(weighted .* residual));
    level_information = weight * rep_vector(1, T);
    level_score = weighted * rep_vector(1, T);
  }
  target += 0.5 * (sum(square(level_score) ./ level_information) - sum(log(level_information)));
  z_mean ~ std_normal();
  z_effect ~ std_normal();
  z_spread ~ std_normal();
  target += -0.5 * (dot_self(z1) + dot_self(z2)) - sum(log(r11 .* r22));
  target += log1m(square(correlation));
  deviation_sd ~ normal(0, 2);
  autocorrelation ~ beta(2, 2);
}
