// The data that the survival and travel time programs share. A row stands for fish that are alike. Butte and
// Feather fish have 0 km in the first two of the four reaches.
int<lower=1> n_rows;
int<lower=1> n_coefficients;
int<lower=n_coefficients> n_fixed;
int<lower=1> n_random;
int<lower=1> n_sds;
array[4] matrix[n_rows, n_coefficients] terms;
array[4, n_rows] int<lower=1, upper=n_random> effect_of;
array[4] vector<lower=0>[n_rows] hundreds_km;
array[4] vector<lower=0, upper=1>[n_rows] on_route;

vector[n_fixed] prior_mean;
vector<lower=0>[n_fixed] prior_sd;
vector<lower=0>[n_sds] sd_scale;
array[n_random] int<lower=1, upper=n_sds> sd_of;
