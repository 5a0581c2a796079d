# docs/models/rearing.md gives the reason for each prior, and says when to change it.
rearing:
  priors:
    # From the Delta to the adult
    log_return_rate: normal(log(0.004), 0.7)  # adults per fish at Delta entry, as in other stocks. THE DELTA FIGURE HANGS ON THIS
    delta_flow: normal(1, 0.25)               # log survival through the Delta on log winter flow, from the STARS model
    ocean_sd: lognormal(log(0.7), 0.35)       # of the log return rate among years
    adult_sd: lognormal(log(0.55), 0.4)       # the error in a log count of adults, and in their ages

    # From the trap to the Delta, as logits of fry survival
    mean_fry_level: normal(logit(0.1), 1.2)   # the usual creek in a usual year: 1% to 54%. It too moves the Delta figure
    fry_level_sd: lognormal(0, 0.4)           # among creeks; too few to learn it from
    river_flow: normal(0, 1.5)                # on log winter flow; no direction is assumed
    year_luck_sd: lognormal(log(0.5), 0.35)   # among years, at all creeks alike; the adults say little about it
    brood_luck_sd: lognormal(log(0.5), 0.35)  # among years, at one creek

    # Juveniles at the trap, as logs
    creek_size: normal(0, 2)                  # a creek's usual number, beside the mean of its estimates; wide
    spawner_effect: normal(0.7, 0.5)          # on log spawners; 1 is in proportion to them
    brood_sd: gamma(4, 4)                     # among a creek's broods; the mean is 1, and it is kept away from zero
