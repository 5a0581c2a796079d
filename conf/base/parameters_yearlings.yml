yearlings:
  season: {first_week: 40, last_week: 22}  # October 1 to June 3; named for the year in which it ends
  sites: null       # traps to estimate, such as [hallwood]; null is those in the forecast's total, and [] is none
  min_catch: 10     # a trap that has caught fewer in all its seasons is not estimated
  max_length: 250   # mm; a longer fish is an adult or a slip
  trial_length: 80  # mm; marked fish this long count as of yearling size
