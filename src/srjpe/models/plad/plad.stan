// The three logistic regressions of PLAD, stacked into one binomial regression.
// The sampler moves in coordinates z where the posterior is close to standard normal. That change of
// variables is linear, so it needs no Jacobian and the posterior is exact.
//
// Both matrices are mostly zeros, and stanli multiplies dense matrices far faster than sparse ones. So each
// comes in blocks of `height` rows that keep only the columns they use. A block's values are in column-major
// order, and the last block is padded with rows of zeros.
data {
  int<lower=1> n_rows;
  int<lower=1> n_coefficients;
  array[n_rows] int<lower=0> fish;
  array[n_rows] int<lower=0> hits;
  vector<lower=0>[n_coefficients] prior_sd;
  vector[n_coefficients] centre;

  int<lower=1> height;
  int<lower=1> design_blocks;
  array[design_blocks + 1] int design_starts;
  array[design_starts[design_blocks + 1]] int design_columns;
  vector[height * size(design_columns)] design_values;
  int<lower=1> root_blocks;
  array[root_blocks + 1] int root_starts;
  array[root_starts[root_blocks + 1]] int root_columns;
  vector[height * size(root_columns)] root_values;
}
parameters {
  vector[n_coefficients] z;
}
model {
  vector[height * root_blocks] shift;
  vector[height * design_blocks] log_odds;
  for (b in 1 : root_blocks) {
    int before = root_starts[b];
    int width = root_starts[b + 1] - before;
    shift[(b - 1) * height + 1 : b * height]
        = to_matrix(segment(root_values, height * before + 1, height * width), height, width)
          * z[root_columns[before + 1 : before + width]];
  }
  vector[n_coefficients] coefficients = centre + head(shift, n_coefficients);
  for (b in 1 : design_blocks) {
    int before = design_starts[b];
    int width = design_starts[b + 1] - before;
    log_odds[(b - 1) * height + 1 : b * height]
        = to_matrix(segment(design_values, height * before + 1, height * width), height, width)
          * coefficients[design_columns[before + 1 : before + width]];
  }
  coefficients ~ normal(0, prior_sd);
  hits ~ binomial_logit(fish, head(log_odds, n_rows));
}
