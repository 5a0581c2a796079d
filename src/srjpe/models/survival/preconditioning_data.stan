// A normal approximation of the posterior, from preconditioning.py. It sets the coordinates, not the density.
vector[n_fixed] fixed_mode;
matrix[n_fixed, n_fixed] fixed_root;
vector<lower=0>[n_sds] sd_estimate;
vector[n_random] random_mode;
matrix[n_random, n_fixed] random_response;
vector<lower=0>[n_random] random_variance;
matrix[n_random, n_random] random_root;
vector<lower=0>[n_random] information;
