// PLAD: a juvenile's run, given its fork length, date, location and season.
//
// Three logistic regressions ask in turn whether a fish is winter run; if not, whether it is a heterozygote;
// and if not, whether it is spring rather than fall run. Each is a sum of terms. A term is a curve in length
// and date, with coefficients that all fish share, or with a set for each location, season, or location and
// season. The settings plad.winter, plad.heterozygote and plad.spring choose the terms. The SD of each
// term's coefficients is estimated in Python before this program runs, from the same fish.
//
// These edits reach the forecast, the held-out scores and the in-season update:
//   - any prior on shared_level, shared_trend or shared_curves, with any parameters that it needs;
//   - any change to term_sd, such as making it a parameter.
// Python builds the curves for new fish, and draws the effects of an unsampled location or season from
// normal(0, term_sd). So a fit is not forecast from if the likelihood, the coefficients, or the distribution of
// the location and season effects was changed. Add or remove a term in the settings.
//
// Observed: winter_hits, heterozygote_hits, spring_hits
// Predicted from: shared_level, shared_trend, shared_curves, term_sd
functions {
  #include priors.stan

  // For speed only: the product of x and a matrix that is mostly zeros. It is what csr_matrix_times_vector
  // would give, many times sooner in stanli. The matrix comes in blocks of `height` rows, each with only the
  // columns that it uses. A block's values are in column-major order, and the last is padded with zeros.
  vector sparse_product(int n_rows, int height, array[] int starts, array[] int columns, vector values,
                        vector x) {
    vector[height * (size(starts) - 1)] product;
    for (b in 1:(size(starts) - 1)) {
      int before = starts[b];
      int width = starts[b + 1] - before;
      product[(b - 1) * height + 1 : b * height]
          = to_matrix(segment(values, height * before + 1, height * width), height, width)
            * x[columns[before + 1 : before + width]];
    }
    return head(product, n_rows);
  }
}
data {
  // The genetic samples. A row is the fish of one location and season that are alike in length and date.
  int<lower=0> N_winter;
  array[N_winter] int<lower=0> winter_fish;                    // fish of any run
  array[N_winter] int<lower=0> winter_hits;                    // those that are winter run
  int<lower=0> N_heterozygote;
  array[N_heterozygote] int<lower=0> heterozygote_fish;        // fish that are not winter run
  array[N_heterozygote] int<lower=0> heterozygote_hits;        // those that are heterozygotes
  int<lower=0> N_spring;
  array[N_spring] int<lower=0> spring_fish;                    // spring and fall fish
  array[N_spring] int<lower=0> spring_hits;                    // those that are spring run

  // The coefficients of the three regressions lie end to end, in that order. These say which are of each kind.
  int<lower=1> K_winter;
  int<lower=1> K_heterozygote;
  int<lower=1> K_spring;
  array[3] int at_level;
  int<lower=0> K_trend;
  array[K_trend] int at_trend;
  int<lower=0> K_curves;
  array[K_curves] int at_curves;
  int<lower=0> K_location;
  array[K_location] int at_location;
  int<lower=0> K_season;
  array[K_season] int at_season;
  int<lower=0> K_location_season;
  array[K_location_season] int at_location_season;

  // Priors, from the settings plad.priors. SDs are on the logit scale.
  vector[4] prior_shared_level;
  vector[4] prior_shared_trend;
  int<lower=0> T;                                              // every other term of every regression
  vector<lower=0>[T] estimated_sd;                             // by empirical Bayes, under the variances' priors
  array[K_curves] int curves_term;                             // the term that each coefficient belongs to
  array[K_location] int location_term;
  array[K_season] int season_term;
  array[K_location_season] int location_season_term;
  vector<lower=1>[K_location_season] widening;                 // more where a location has few samples

  // The design matrix, as sparse_product takes it: each coefficient's curve at each row's length and date.
  int<lower=1> height;
  int<lower=0> design_blocks;
  array[design_blocks + 1] int design_starts;
  array[design_starts[design_blocks + 1]] int design_columns;
  vector[height * size(design_columns)] design_values;

  // For speed only: a normal approximation to the posterior, as its mean and a root of its covariance.
  vector[K_winter + K_heterozygote + K_spring] centre;
  int<lower=1> root_blocks;
  array[root_blocks + 1] int root_starts;
  array[root_starts[root_blocks + 1]] int root_columns;
  vector[height * size(root_columns)] root_values;
}
transformed data {
  int N = N_winter + N_heterozygote + N_spring;
  int K = K_winter + K_heterozygote + K_spring;
}
parameters {
  // For speed only, the sampler moves in coordinates where the posterior is close to standard normal. The
  // coefficients are a fixed linear function of them, so no Jacobian is needed and the posterior is exact.
  vector[K] z;
}
transformed parameters {
  vector[K] coefficients = centre + sparse_product(K, height, root_starts, root_columns, root_values, z);

  vector[3] shared_level = coefficients[at_level];             // winter, heterozygote, spring
  vector[K_trend] shared_trend = coefficients[at_trend];       // of the regressions that have one
  vector[K_curves] shared_curves = coefficients[at_curves];    // every other shared term
  vector[T] term_sd = estimated_sd;
}
model {
  // What all fish share
  shared_level ~ prior(prior_shared_level);
  shared_trend ~ prior(prior_shared_trend);
  shared_curves ~ normal(0, term_sd[curves_term]);

  // How locations and seasons differ
  coefficients[at_location] ~ normal(0, term_sd[location_term]);
  coefficients[at_season] ~ normal(0, term_sd[season_term]);
  coefficients[at_location_season] ~ normal(0, term_sd[location_season_term] .* widening);

  // The likelihood: log odds = design matrix * coefficients
  vector[N] log_odds = sparse_product(N, height, design_starts, design_columns, design_values, coefficients);
  winter_hits ~ binomial_logit(winter_fish, head(log_odds, N_winter));
  heterozygote_hits ~ binomial_logit(heterozygote_fish, segment(log_odds, N_winter + 1, N_heterozygote));
  spring_hits ~ binomial_logit(spring_fish, tail(log_odds, N_spring));
}
