// The data that the survival and travel time programs share.
// Upper Sacramento rows come first. They cross all four reaches, and the other rows the last two.
int<lower=1> n_rows;
int<lower=0, upper=n_rows> n_upper;
int<lower=1> n_coefficients;
int<lower=n_coefficients> n_fixed;
int<lower=1> n_random;
int<lower=1> n_sds;

// One element for each crossing of a reach by a row, reach after reach.
matrix[2 * (n_upper + n_rows), n_coefficients] terms;
array[2 * (n_upper + n_rows)] int<lower=1, upper=n_random> effect_of;
vector<lower=0>[2 * (n_upper + n_rows)] hundreds_km;

vector[n_fixed] prior_mean;
vector<lower=0>[n_fixed] prior_sd;
vector<lower=0>[n_sds] sd_scale;
array[n_random] int<lower=1, upper=n_sds> sd_of;

// A normal approximation of the posterior. It sets the coordinates, not the density.
vector[n_fixed] fixed_mode;
matrix[n_fixed, n_fixed] fixed_root;
vector<lower=0>[n_sds] sd_estimate;
vector[n_random] random_mode;
matrix[n_random, n_fixed] random_response;
vector<lower=0>[n_random] random_variance;
matrix[n_random, n_random] random_root;
vector<lower=0>[n_random] information;
