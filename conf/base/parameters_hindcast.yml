hindcast:
  tributaries: null  # null is those of the headline total
  run_years: null    # null is every usable year
  min_other_years: 6
