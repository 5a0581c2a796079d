"""Survey design: release sizes, a simulation study of the estimators, and the influence of the cap."""
