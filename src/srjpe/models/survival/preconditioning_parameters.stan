// The coordinates in which Stan samples. Each is near normal(0, 1) in the posterior.
vector[n_fixed] fixed_z;
vector[n_sds] sd_z;
vector[n_random] random_z;
