// Fish of all runs that pass one trap in each week, with the site's years fitted together.
//
// Log abundance is the site's usual run, plus the effects of flow, the year's size, a drift that lasts some
// weeks, and each week's own departure. The catch is a Poisson count of those fish, given effort and capture
// probability.
//
// Only trials can tell how efficient a trap is, so the catch must not revise capture probability (a "cut").
// `level` and `trial_sd` are therefore data: one draw from the capture probability fit. srjpe runs this program
// for a few iterations on each of its draws in turn, and keeps the last iteration of each.
//
// Every edit reaches the forecast, which uses the draws of `log_abundance`. Keep it, `log_p` and the parameters
// that have priors. Add a term of abundance to `expected`. Once the program is edited, a season under way is
// fitted together with the site's other years, so `has_pattern` is 0. Stan takes minutes for a site, and the
// setting abundance.stan_sites chooses which sites use this program.
//
// Observed: fish, recaptured
// Predicted from: everything
functions {
  #include priors.stan

  // The rest of this block only helps the sampler: it changes the speed and never the posterior. A large catch
  // all but fixes the sum of several terms, and Stan would crawl along that ridge. So it samples standard
  // scores `z`, which these functions shift and scale to about where the data put each term.

  // A normal(0, sqrt(variance)) term, which the data put near `hint` with the precision `weight`.
  vector guided_lp(vector z, vector variance, vector hint, vector weight) {
    vector[rows(z)] left = variance ./ (1 + variance .* weight);
    target += 0.5 * sum(log(left));  // the Jacobian
    return left .* weight .* hint + sqrt(left) .* z;
  }

  // The same for the drift, where later weeks of the season are hints too. Matrices are years by weeks.
  vector guided_drift_lp(vector z, real sd, real link, vector hint, vector weight, data int Y, data int T) {
    real fresh = square(sd) * (1 - square(link));
    matrix[Y, T] score = to_matrix(z, T, Y)';
    matrix[Y, T] precision = to_matrix(weight, T, Y)';
    matrix[Y, T] pull = to_matrix(weight .* hint, T, Y)';
    matrix[Y, T] drift;
    vector[Y] before = rep_vector(0, Y);
    for (back in 1:(T - 1)) {
      vector[Y] passed = link ./ (1 + fresh * precision[:, T - back + 1]);
      pull[:, T - back] += passed .* pull[:, T - back + 1];
      precision[:, T - back] += link * passed .* precision[:, T - back + 1];
    }
    for (t in 1:T) {
      real variance = t == 1 ? square(sd) : fresh;
      vector[Y] left = inv(1 / variance + precision[:, t]);
      before = left .* (link / variance * before + pull[:, t]) + sqrt(left) .* score[:, t];
      drift[:, t] = before;
      target += 0.5 * sum(log(left));  // the Jacobian
    }
    return to_vector(drift');
  }
}
data {
  int<lower=1> Y;                          // run years
  int<lower=1> T;                          // weeks in each
  int<lower=1> N;                          // Y * T rows: the first year's weeks, then the second's, and so on
  array[N] int<lower=1, upper=Y> year;
  array[N] int<lower=1, upper=T> week;     // counted from the start of the season
  vector[N] log_length;                    // log of the week's days over 7; week 53 is short
  vector[N] log_flow;                      // log cfs, less its mean over the sampled weeks; 0 if unknown
  vector[N] flow_change;                   // in log cfs, from the week before; 0 if unknown
  int<lower=1> K;                          // coefficients of the spline
  matrix[T, K] basis;                      // cubic B-splines

  int<lower=1> S;                          // sampled weeks. The others have no likelihood
  array[S] int<lower=1, upper=N> sampled;  // their rows
  array[S] int<lower=0> fish;              // caught
  vector[S] log_effort;                    // log of the hours fished over a full week's
  vector<lower=0, upper=1>[N] fished;      // the share of the week's days on which the trap ran
  real<lower=0> daily_variance;            // of the log error, for each day missed per day fished

  int<lower=0> M;                          // weeks with an efficiency trial
  array[M] int<lower=1, upper=N> tried;    // their rows
  array[M] int<lower=1> released;
  array[M] int<lower=0> recaptured;
  vector[N] beyond;                        // how far log flow is above (+) or below (-) that of the trials
  real<lower=0> beyond_sd;                 // of the logit, for each unit of that

  vector[N] level;                         // one draw: the logit around which a trial would scatter that week
  real<lower=0> trial_sd;                  // the same draw: the SD of that scatter
  vector[M] trial_guess;                   // about where that draw and its recaptures put each trial's logit,
  vector<lower=0>[M] trial_guess_sd;       // and how closely

  vector[4] prior_shape_level;             // the settings abundance.priors
  vector[4] prior_shape_curve;
  vector[4] prior_shape_detail;
  vector[4] prior_flow_slope;
  vector[4] prior_flow_change_slope;
  vector[4] prior_year_sd;
  vector[4] prior_drift_sd;
  vector[4] prior_weekly_sd;
  vector[4] prior_logit_drift_correlation;
  vector[4] prior_logit_real_share;
  real<lower=0> curve_length;              // in coefficients of the spline

  int<lower=0, upper=1> has_pattern;       // 1: what the site's other years taught replaces those priors
  vector[K + 2] effect_mean;               // of `effects` in the model block, in those years' fit
  matrix[K + 2, K + 2] effect_covariance;
  vector[5] scale_mean;                    // and of `scales`
  matrix[5, 5] scale_covariance;
}
transformed data {
  // The spline's coefficients are a shared level, a smooth curve and each one's own detail. All three priors
  // are normal, with the mean in place 2 and the SD in place 3.
  vector[K] shape_mean = rep_vector(prior_shape_level[2] + prior_shape_curve[2] + prior_shape_detail[2], K);
  matrix[K, K] shape_covariance;
  for (j in 1:K) {
    for (k in 1:K) {
      shape_covariance[j, k] = square(prior_shape_level[3])
                               + square(prior_shape_curve[3]) * exp(-0.5 * square((j - k) / curve_length))
                               + square(prior_shape_detail[3]) * (j == k);
    }
  }
  matrix[K, K] shape_root = cholesky_decompose(shape_covariance);

  // Log capture probability is taken as a straight line in the logit, the tangent at `level`.
  vector[N] log_p_typical = log_inv_logit(level);
  vector[N] slope = 1 - inv_logit(level);
  vector[N] log_p_average;                 // of many trials. Their scatter moves it toward a half,
  vector[N] luck_variance;                 // from taking the days fished for the whole week
  for (i in 1:N) {
    real on_line = log_p_typical[i] + slope[i] * (slope[i] - 0.5) * square(trial_sd);
    real furthest = log_inv_logit(level[i] / sqrt(1 + pi() / 8 * square(trial_sd)));  // but not past this
    log_p_average[i] = fmin(fmax(on_line, fmin(log_p_typical[i], furthest)), fmax(log_p_typical[i], furthest));
    luck_variance[i] = fished[i] > 0 ? daily_variance * (1 / fmax(fished[i], 1.0 / 7) - 1) : 0;
  }
  vector[N] flood_variance = square(slope .* beyond * beyond_sd);
  vector[N] has_trial = rep_vector(0, N);
  vector[M] on_curve;                      // 1 for a trial so far from `level` that the line will not do
  for (m in 1:M) {
    real on_line = log_p_typical[tried[m]] + slope[tried[m]] * (trial_guess[m] - level[tried[m]]);
    on_curve[m] = on_line > fmin(log_inv_logit(trial_guess[m]) + 0.1, 0);
    has_trial[tried[m]] = 1;
  }

  array[N - Y] int later;                  // the rows that follow another of their season
  array[N - Y] int earlier;
  array[Y] int opening;
  for (i in 1:N) {
    if (week[i] == 1) {
      opening[year[i]] = i;
    } else {
      later[i - year[i]] = i;
      earlier[i - year[i]] = i - 1;
    }
  }

  vector[N] count = rep_vector(0, N);      // for the sampler's hints
  vector[N] log_full_catch = rep_vector(0, N);
  for (s in 1:S) {
    count[sampled[s]] = fish[s];
    log_full_catch[sampled[s]] = log(fmax(fish[s], 1)) - log_effort[s];
  }
}
parameters {
  vector[K] shape;                         // the site's usual run
  real flow_slope;
  real flow_change_slope;
  real<lower=0> year_sd;
  real<lower=0> drift_sd;
  real<lower=0> weekly_sd;
  real logit_drift_correlation;
  real logit_real_share;
  vector[Y] year_z;                        // standard scores, from which the terms below are made
  vector[N] drift_z;
  vector[N] weekly_z;
  vector[N] trap_z;
  vector[M] trial_z;
}
transformed parameters {
  vector[N] log_abundance;                 // log fish that passed in the week
  vector[N] log_p;                         // log of the share of them that a full week's fishing would catch
  vector[N] drift;
  vector[N] weekly;
  vector[N] trap_error;
  vector[N] trap_variance;
  vector[M] trial_logit = trial_guess + trial_guess_sd .* trial_z;
  {
    vector[T] usual = basis * shape;
    vector[N] expected = log_length + usual[week] + flow_slope * log_flow + flow_change_slope * flow_change
                         + year_sd * year_z[year];

    // Wild fish meet `real_share` of the trials' scatter, and a week's own trial tells that much about it.
    real real_share = inv_logit(logit_real_share);
    vector[N] log_p_marked = log_p_typical;
    if (M > 0) {
      log_p_marked[tried] = on_curve .* log_inv_logit(trial_logit)
                            + (1 - on_curve) .* (log_p_typical[tried] + slope[tried] .* (trial_logit - level[tried]));
    }
    vector[N] trap_mean = (1 - real_share) * log_p_average + real_share * log_p_marked - luck_variance / 2;
    trap_variance = real_share * (1 - real_share * has_trial) .* square(slope * trial_sd)
                    + flood_variance + luck_variance;

    // For the sampler: `gap` is what the catch leaves for the next terms to explain.
    vector[N] gap = log_full_catch - expected - trap_mean;
    drift = guided_drift_lp(drift_z, drift_sd, inv_logit(logit_drift_correlation), gap,
                                  count ./ (1 + count .* (square(weekly_sd) + trap_variance)), Y, T);
    weekly = guided_lp(weekly_z, rep_vector(square(weekly_sd), N), gap - drift,
                             count ./ (1 + count .* trap_variance));
    trap_error = guided_lp(trap_z, trap_variance, gap - drift - weekly, count);

    log_abundance = expected + drift + weekly;
    log_p = trap_mean + trap_error;
  }
}
model {
  if (has_pattern) {
    vector[K + 2] effects = append_row(shape, [flow_slope, flow_change_slope]');
    vector[5] scales = [log(year_sd), log(drift_sd), log(weekly_sd), logit_drift_correlation, logit_real_share]';
    target += multi_normal_lpdf(effects | effect_mean, effect_covariance);
    target += multi_normal_lpdf(scales | scale_mean, scale_covariance) - log(year_sd * drift_sd * weekly_sd);
  } else {
    shape ~ multi_normal_cholesky(shape_mean, shape_root);
    flow_slope ~ prior(prior_flow_slope);
    flow_change_slope ~ prior(prior_flow_change_slope);
    year_sd ~ prior(prior_year_sd);
    drift_sd ~ prior(prior_drift_sd);
    weekly_sd ~ prior(prior_weekly_sd);
    logit_drift_correlation ~ prior(prior_logit_drift_correlation);
    logit_real_share ~ prior(prior_logit_real_share);
  }

  // Years, the drift (AR(1) within a season), single weeks, and the trap's own error
  real link = inv_logit(logit_drift_correlation);
  year_z ~ std_normal();
  drift[opening] ~ normal(0, drift_sd);
  if (T > 1) drift[later] ~ normal(link * drift[earlier], drift_sd * sqrt(1 - square(link)));
  weekly ~ normal(0, weekly_sd);
  trap_error ~ normal(0, sqrt(trap_variance));

  // The trials and the catch
  if (M > 0) {
    trial_logit ~ normal(level[tried], trial_sd);
    recaptured ~ binomial_logit(released, trial_logit);
  }
  fish ~ poisson_log(log_abundance[sampled] + log_p[sampled] + log_effort);
}
