// For sampling only: from the coordinates to three stacks of parameters, by partial centring on the
// approximation. With log_jacobian in the target, they can be given priors like any declared parameter.
vector[n_fixed] fixed_effect = fixed_mode + fixed_root * fixed_z;
vector[n_sds] effect_sd = sd_estimate .* exp(0.3 * sd_z);
vector[n_random] scale = inv_sqrt(inv_square(effect_sd[sd_of]) + information);
vector[n_random] random_effect = square(scale) ./ random_variance .* (random_mode + random_response * fixed_z)
                                 + scale .* (random_root * random_z);
real log_jacobian = sum(log(effect_sd)) + sum(log(scale));
