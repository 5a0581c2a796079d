// A season's spring-run juveniles at each trap, from the spawners, the fish so far and the usual timing: Eq. 1
// to 9 of Korman, Vizek, Stebbins, Hendrix and Harvey, "Spring-run Chinook Salmon Juvenile Production Model"
// (a draft). docs/models/forecast.md explains it. Its priors are the other models' results, and so are data.
//
// The `paper` rows of jpe.csv, and the average year's `integrated` rows, are its draws of log_abundance. An
// edit that moves those draws reaches these rows. The run year's `integrated` forecast is drawn in Python
// (so_far.py), and no edit here reaches it.
//
// Observed: observed_mean
// Predicted from: log_abundance, logit_share
data {
  int<lower=1> K;                       // tributaries, which are independent
  vector[K] prior_mean;                 // log fish in the whole season, as stock-recruit predicts it
  vector<lower=0>[K] prior_sd;
  vector[K] share_mean;                 // logit share of the run passed by the date, as run timing predicts it
  vector<lower=0>[K] share_sd;          // 0 where the season is over and there is no timing model
  vector[K] observed_mean;              // log fish so far, as estimated from the trap's catch
  vector<lower=0>[K] observed_sd;
}
transformed data {
  vector[K] error_sd = fmax(observed_sd, 1e-6);  // a normal density needs an SD above 0
  // The weight, from 0 to 1, that the fish so far would get against stock-recruit if the share were known.
  vector[K] trust = square(prior_sd) ./ (square(prior_sd) + square(error_sd));
}
parameters {
  vector[K] z_share;
  vector[K] z_abundance;
}
transformed parameters {
  vector[K] logit_share = share_mean + share_sd .* z_share;

  // For sampling only. Abundance times share must be near the fish so far, which makes a thin curved ridge.
  // So log abundance is sampled as a standard score about where that ridge lies for this share. The change
  // of variables has a constant Jacobian, and leaves the model below as it is written.
  vector[K] ridge = prior_mean + trust .* (observed_mean - log_inv_logit(logit_share) - prior_mean);
  vector[K] log_abundance = ridge + sqrt(trust) .* error_sd .* z_abundance;
}
model {
  // What the spawners suggest.
  log_abundance ~ normal(prior_mean, prior_sd);
  // What past years' timing suggests: logit_share ~ normal(share_mean, share_sd).
  z_share ~ std_normal();
  // The fish so far are the season's fish times the share that has passed.
  observed_mean ~ normal(log_abundance + log_inv_logit(logit_share), error_sd);
}
