// The priors, each with the Jacobian of its transform where that is not constant.
target += normal_lupdf(fixed_effect | prior_mean, prior_sd);
target += normal_lupdf(effect_sd | 0, sd_scale) + sum(log(effect_sd));
target += normal_lupdf(random_effect | 0, effect_sd[sd_of]) + sum(log(scale));
