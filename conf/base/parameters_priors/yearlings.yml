# The prior that carries trials made with small fish over to yearlings.
yearlings:
  priors:
    # Added to the logit of capture probability, once for all of a trap's years. Below zero, yearlings avoid the trap and there are more of them.
    efficiency_shift: normal(0, 0.7)  # 95% within a quarter to four times the marked fish's odds of capture
