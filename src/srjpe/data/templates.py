"""An empty sheet for each raw table: its headings, and one made-up row that shows how to fill it in."""

import difflib

import pandas as pd

from srjpe.data.tables import TABLES
from srjpe.errors import SrjpeError

_BY_COLUMN = {
    **dict.fromkeys(("stream", "site", "site_group", "tributary"), "deer creek"),
    **dict.fromkeys(("date", "trap_stop_date", "mid_release_date", "datetime_collected"), "2025-01-15"),
    **dict.fromkeys(("trap_start_date", "date_released"), "2025-01-14"),
    **dict.fromkeys(("year", "run_year"), "2025"),
    **{"month": "1", "week": "3", "day": "15", "count": "12", "fork_length": "38", "flow_cfs": "310"},
    **{"release_id": "DER2025-01", "number_released": "500", "data_type": "holding", "value": "310"},
    **{"adipose_clipped": "false", "release_group_id": "1", "group_total_release_N": "50000"},
    **{"FishID": "CH2025-001", "StudyID": "CH2025", "fish_length": "85", "Maxflow.z": "0.4"},
    **{"MaxFPTflow.z": "0.2", "GEN": "Sacramento", "min_time": "2025-04-20 03:15:00"},
}
_BY_TABLE = {
    "environment": {"parameter": "flow", "statistic": "mean"},
    "yearling_cutoffs": {"cutoff": "60"},
    "cap_overrides": {"special_prior": "5"},
    "returns": {"count": "1200", "preliminary": "false"},
    "spawner_covariates": {"lifestage": "spawning and incubation", "covariate_structure": "mean_flow"},
    "forecast_covariates": {"name": "monthly_max_flow"},
    "excluded_adult_years": {"reason_for_exclusion": "the survey was cut short"},
    "excluded_trap_years": {"exclusion_type": "too few weeks sampled"},
    "hatchery_releases": {"stream": "feather river", "release_location_name": "FEATHER AT GRIDLEY"},
    "cwt_releases": {
        "stream": "feather river",
        "release_location_name": "FEATHER AT GRIDLEY",
        "group_total_marked_N": "50000",
        "release_to_knights_landing_distance": "110",
    },
    "cwt_recoveries": {"stream": "sacramento river", "site": "knights landing", "tag_code": "061234"},
    "genetics": {
        "sample_id": "DER25_1_A_1",
        "fork_length_mm": "38",
        "final_run_designation": "SPRING",
        "tributary": "",
    },
    "tagged_sacramento": {"ch": "11010", "dist_rlwoodson": "40"},
    "tagged_tributaries": {"ch": "110", "release_trib": "Butte", "dist_rlsac": "200"},
    "sites": {"site": "lower deer creek", "name": "Deer Creek at the highway"},
    "user_covariates": {"name": "snowpack"},
    "gauges": {"agency": "USGS", "station": "11383500"},
    "daily_temperature": {"temperature_c": "7.4", "max_c": "8.6"},
    "temperature_gauges": {"agency": "CDEC", "station": "DCV", "sensor": "25", "duration": "H"},
}


def known_table(table: str) -> str:
    """The name, which must be a table's."""
    if table not in TABLES:
        nearest = difflib.get_close_matches(table.lower(), TABLES, n=1)
        hint = f" Did you mean {nearest[0]}?" if nearest else ""
        raise SrjpeError(f"There is no table {table!r}.{hint} The tables are {', '.join(TABLES)}.")
    return table


def template(table: str) -> pd.DataFrame:
    """One row of text under all of a table's headings, the required ones first."""
    values = _BY_COLUMN | _BY_TABLE.get(known_table(table), {})
    headings = dict.fromkeys([*TABLES[table].required, *TABLES[table].columns])
    return pd.DataFrame([{heading: values.get(heading, "") for heading in headings}])
