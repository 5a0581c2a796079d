"""Wild and hatchery fish, where only a stated share of the hatchery's are clipped."""
