// A row stands for fish of one release group that are alike. Each crosses four reaches; Butte and Feather
// fish have 0 km in the first two.
int<lower=1> n_rows;
int<lower=1> n_intercepts;                    // named reaches, in the order of the fit's `reach`
int<lower=0> n_slopes;                        // in the order of the fit's `covariate`
int<lower=1> n_group_sds;                     // in the order of the fit's `group_reach`
int<lower=1> n_group_effects;                 // one for each release group in each of its reaches
array[4] matrix[n_rows, n_intercepts + n_slopes] terms;  // 1 for the row's intercept, then its covariates
array[4, n_rows] int<lower=1, upper=n_group_effects> effect_of;
array[n_group_effects] int<lower=1, upper=n_group_sds> group_sd_of;
array[4] vector<lower=0>[n_rows] hundreds_km;            // the reach's length, in units of 100 km
array[4] vector<lower=0, upper=1>[n_rows] on_route;      // 1 if the row's route has the reach
// Places in `slope`, for a prior on one of them. 0 in a candidate that lacks the covariate.
int<lower=0, upper=n_slopes> flow_at;
int<lower=0, upper=n_slopes> tributary_flow_at;
int<lower=0, upper=n_slopes> size_at;
