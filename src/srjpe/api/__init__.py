"""One call for each model, from data frames, with no workspace. `srjpe` exports the `fit_` functions."""
