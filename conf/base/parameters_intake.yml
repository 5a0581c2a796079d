# How `srjpe import` and `srjpe validate` read files. docs/data.md explains each setting.
intake:
  # A programme's name for a site, then the stored name. Letter case, punctuation and words such as
  # "RST" and "release site" never matter.
  site_aliases:
    Parrott-Phelan: okie dam
    Parrot-Phelan: okie dam
    Parrott-Phelan canal trap box: okie dam
    Parrot-Phelan canal trap box: okie dam
    Okie: okie dam
    Tisdale Weir: tisdale
    Hallwood Blvd: hallwood
    Hallwood Boulevard: hallwood
    Lower Feather: lower feather river
    RBDD: red bluff diversion dam
    PHB: powerhouse
    Powerhouse Battle Creek: powerhouse
  # Names under which a CAMP export keeps a site's older records, even if another site has that name.
  former_sites:
    Yuba River: hallwood
  # Places in an export that are not trap sites. Their rows are left out, with a warning.
  ignored_sites: [Coleman National Fish Hatchery, Not applicable, Not applicable (n/a)]
  # By site: a programme's name for a trap, then the stored name.
  trap_aliases:
    okie dam:
      PP RST: okie dam 1
      Okie RST: okie dam 1
      PP RST 2: okie dam 2
      canal trap box: okie dam fyke trap
    hallwood:
      Yuba River: hal
      Hallwood 1: hal
      Hallwood 1 RR: hal
      Hallwood 2: hal2
      Hallwood 2 RL: hal2
      Hallwood 3: hal3
    tisdale:
      river left: rl
      river right: rr
  # The species to keep, such as [steelhead] or [chinook salmon, steelhead]. None means Chinook salmon.
  # The first is the one that is estimated and forecast. `abundance.by: species` estimates each.
  species: []
  # A name or code in your files, then the species that it means, such as {STH: steelhead}.
  species_aliases: {}
  # Species names that mean Chinook salmon, besides any that holds the word.
  chinook_names: [chn, chisal, chis, oncorhynchus tshawytscha, o. tshawytscha]
  # Other species to leave out without a warning, besides the Central Valley's.
  other_species: []
  # With --prune, a file stands for its traps from its first date to its last, except in gaps longer than this.
  span_gap_days: 90
  # Sheets in other layouts: the table's column, then the sheet's heading for it.
  mappings:
    trial_sheet_releases:
      table: releases
      columns: {date_released: Release Date/Time, number_released: Total Release}
      optional_columns: {median_fork_length_released: Release Size Avg}
      site_by_file: {"deer*": deer creek, "mill*": mill creek}
    trial_sheet_recaptures:
      table: recaptures
      columns: {date_released: Release Date/Time, date: Recap Date/Time, count: Total Recap}
      site_by_file: {"deer*": deer creek, "mill*": mill creek}
  # The most that one file may hold.
  limits:
    file_mb: 4000
    unpacked_mb: 4000
    rows: 30000000
    columns: 1000
    files_in_zip: 1000
    cells: 1000000000       # rows times columns
  download:
    url: https://raw.githubusercontent.com  # or a mirror with the same paths
    attempts: 4
    wait_seconds: 1                         # before the second attempt; it doubles each time
    timeout_seconds: 30
    longest_wait_seconds: 300               # the longest Retry-After that is waited out
    usgs_url: null                          # null is USGS's own service
    cdec_url: https://cdec.water.ca.gov/dynamicapp/req/CSVDataServlet
    flow_overlap_days: 60                   # stored days that --flows and --temperatures ask for again
