# What `srjpe inspect` and `srjpe status` point out. No estimate depends on these. docs/guides/data-team.md
inspect:
  late_after_days: 14       # a site, or its flow or visits, may be this many days behind without being marked
  retired_after_seasons: 1  # a site is retired once it has missed this many whole seasons that others fished
  gap_days: 4               # the fewest days in a row without a catch record that are listed as a gap
