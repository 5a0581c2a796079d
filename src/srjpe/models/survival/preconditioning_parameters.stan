// For sampling only: Stan's coordinates, each near normal(0, 1) in the posterior. Give them no prior.
// The model's own parameters are named in the next block.
vector[n_fixed] fixed_z;
vector[n_sds] sd_z;
vector[n_random] random_z;
