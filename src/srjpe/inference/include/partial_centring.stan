// Partial centring of a normal random effect. If the data give the effect an estimate with precision
// `information`, its conditional posterior is close to normal(centre, scale). Sampling z in
// effect = centre + scale * z leaves z near normal(0, 1) whether the data say much or little. The model
// keeps its exact density, and adds sum(log(scale)) as the Jacobian.
vector conditional_scale(vector prior_sd, vector information) {
  return inv_sqrt(inv_square(prior_sd) + information);
}

// `residual` is the data's estimate minus the prior mean; the result is measured from the prior mean.
vector conditional_centre(vector scale, vector information, vector residual) {
  return square(scale) .* information .* residual;
}
