// For sampling only: a normal approximation of the posterior. It sets Stan's coordinates, and not the model.
int<lower=1> n_fixed;
int<lower=1> n_sds;
int<lower=1> n_random;
array[n_random] int<lower=1, upper=n_sds> sd_of;
vector[n_fixed] fixed_mode;
matrix[n_fixed, n_fixed] fixed_root;
vector<lower=0>[n_sds] sd_estimate;
vector[n_random] random_mode;
matrix[n_random, n_fixed] random_response;
vector<lower=0>[n_random] random_variance;
matrix[n_random, n_random] random_root;
vector<lower=0>[n_random] information;
