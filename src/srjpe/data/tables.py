"""Every raw table, under its catalog name and with the public data's column names."""

from dataclasses import replace
from functools import cache
from importlib.resources import files

import pandas as pd

from srjpe.data.columns import Column, Kind, Table

_NAME = Column("lower", required=True)
_ID = Column("id", required=True)
_DATE = Column("date", required=True)
_FISH = Column("count", required=True, possible=(0, 1e7))
_NUMBER = Column("number", required=True)
_VALUE = Column("number", required=True, blanks=True)
_YEAR = Column("integer", required=True, low=1850, high=2200)
_WEEK = Column("integer", required=True, low=1, high=53)
_LENGTH = Column("number", low=0, possible=(0, 2000), missing=(-9, -99, 999), positive=True)
_WEIGHT = Column("number", possible=(0, 60_000))
"""It may be 0, which a third of the public catch has for a fish that was not weighed."""
_SIZE = Column("number", positive=True)
_AMOUNT = Column("number", possible=(0, 1e9))
_DISTANCE = Column("number", required=True, low=0)
_STATIONS = ("Releasepoint", "WoodsonBridge", "ButteBridge", "Sacramento", "Endpoint")
_NO_FLOW = (
    "---",
    "m",
    "art",
    "brt",
    "ice",
    "eqp",
    "ssn",
    "dis",
    "rat",
    "bkw",
    "mnt",
    "fld",
    "pr",
    "tst",
    "***",
)
"""What CDEC and USGS write in place of a flow."""

ENVIRONMENT_RANGES = {"flow": (0.0, 3e6), "temperature": (-3.0, 110.0)}
"""What a river's flow can be, in cfs, and its temperature, in Celsius or Fahrenheit."""
_CELSIUS = Column("number", possible=(-1, 32), missing=(*_NO_FLOW, -99, -99.9, 999, 999.9, 9999))
"""No salmon river is as warm as 32 degrees Celsius, and none is colder than 32 Fahrenheit."""
_GAUGE = {
    "site": _NAME,
    "agency": Column("upper", required=True, pattern=("USGS|CDEC", "USGS or CDEC")),
    "station": Column("upper", required=True),
    "sensor": Column("integer", low=1),
    "duration": Column("upper", pattern=("[DHE]", "D, H or E")),
}


def _optional(kind: Kind, names: str) -> dict[str, Column]:
    return dict.fromkeys(names.split(), Column(kind))


_RECORD = {"record_id": Column("id")}
"""The id that the programme's own database gives a row, by which a corrected row is known again."""
_PLACE = {"stream": _NAME, "site": _NAME, **_optional("lower", "subsite site_group")}
_FISH_DETAILS = {
    **_optional("lower", "run life_stage species"),
    **_optional("flag", "adipose_clipped dead"),
    "fork_length": _LENGTH,
    "weight": _WEIGHT,
}
_TAGGED_FISH = {
    "FishID": _ID,
    "ch": Column("id", required=True, pattern=("1[01]+", "a history of 0s and 1s that starts with 1")),
    "StudyID": _ID,
    "fish_length": replace(_LENGTH, required=True),
    "year": _YEAR,
    "Maxflow.z": _NUMBER,
    "MaxFPTflow.z": _NUMBER,
    "fish_release_date": Column("date"),
    "rel_site": Column("text", spellings=("Battle", "Mill", "Deer", "Sac")),
    **_optional("text", "fish_type release_location"),
    **_optional("integer", "month WY2 WY3 firstCap lastCap"),
    "fish_weight": _WEIGHT,
    **_optional("number", "fish_k MaxFPTflow length.z weight.z k.z"),
    **_optional("number", "dist_sacdelta dist_sacdelta.z"),
}
_DETECTIONS = {
    "FishID": _ID,
    "GEN": Column("text", required=True, spellings=_STATIONS),
    "min_time": _DATE,
    "GenRKM": Column("number"),
    "Region": Column("text"),
    **_optional("integer", "year month"),
}
_RELEASE_GROUP = {
    **_optional("date", "first_release_date last_release_date"),
    **_optional("text", "release_location_name hatchery_location_name"),
    **_optional("lower", "species run"),
    **_optional("integer", "release_group_id month year water_year exceedance_flow_year_type"),
    **_optional("count", "group_total_marked_N group_total_unmarked_N"),
    **_optional("number", "release_latitude release_longitude"),
    **dict.fromkeys(("avg_weight", "avg_length"), _SIZE),
    **_optional("number", "date_span group_mark_rate monthly_max_flow"),
}

TABLES: dict[str, Table] = {
    "catch": Table(
        "rst_catch",
        {
            "date": _DATE,
            **_PLACE,
            "count": _FISH,
            **_FISH_DETAILS,
            "actual_count": Column("flag"),
            **_optional("integer", "julian_week julian_year"),
            **_RECORD,
        },
        dated_by=("date",),
    ),
    "trap_visits": Table(
        "rst_trap",
        {
            "trap_start_date": Column("date", required=True, blanks=True),
            "trap_stop_date": Column("date", required=True, blanks=True),
            **_optional("clock", "trap_start_time trap_stop_time"),
            **_PLACE,
            **_optional("lower", "visit_type trap_functioning fish_processed sample_gear"),
            **_optional("lower", "why_trap_not_functioning trap_status_at_end"),
            **_optional("flag", "in_half_cone_configuration include"),
            **dict.fromkeys(("rpm_start", "rpm_end", "total_revolutions", "debris_volume"), _AMOUNT),
            "discharge": Column("number", possible=ENVIRONMENT_RANGES["flow"]),
            "water_velocity": _AMOUNT,
            "water_temp": Column("number", possible=ENVIRONMENT_RANGES["temperature"]),
            "turbidity": replace(_AMOUNT, missing=(9999,)),
            **_RECORD,
        },
        dated_by=("trap_stop_date", "trap_start_date"),
    ),
    "releases": Table(
        "release",
        {
            "date_released": _DATE,
            "release_id": _ID,
            **_PLACE,
            "number_released": _FISH,
            "median_fork_length_released": _LENGTH,
            **_optional("lower", "run life_stage origin"),
            "include_in_analysis": Column("flag"),
            "species": Column("lower"),
        },
        key=("site", "release_id"),
        dated_by=("date_released",),
    ),
    "recaptures": Table(
        "recaptures",
        {
            "date": _DATE,
            "release_id": _ID,
            **_PLACE,
            "count": replace(_FISH, blanks=True),
            **_FISH_DETAILS,
            **_RECORD,
        },
        dated_by=("date",),
    ),
    "environment": Table(
        "environmental_data",
        {
            "year": _YEAR,
            "week": _WEEK,
            **dict.fromkeys(("stream", "site_group", "parameter", "statistic"), _NAME),
            "value": _VALUE,
            **_optional("text", "gage_number gage_agency"),
        },
        key=("stream", "site_group", "year", "week", "parameter", "statistic"),
        unique=False,
    ),
    "site_lookup": Table(
        "site_lookup",
        {**_PLACE, "site": Column("lower", required=True, blanks=True), "site_group": _NAME},
        key=("stream", "site", "subsite"),
        unique=False,
    ),
    "yearling_cutoffs": Table(
        "daily_yearling_ruleset",
        {
            "stream": _NAME,
            "month": Column("integer", required=True, low=1, high=12),
            "day": Column("integer", required=True, low=1, high=31),
            "cutoff": Column("number", required=True, low=0),
        },
        key=("stream", "month", "day"),
    ),
    "cap_overrides": Table(
        "btspasx_special_priors_data",
        {
            "site": Column("lower", required=True, blanks=True),
            "run_year": _YEAR,
            "week": _WEEK,
            "special_prior": _NUMBER,
        },
        key=("site", "run_year", "week"),
        unique=False,
    ),
    "adults": Table(
        "annual_adult",
        {
            "year": _YEAR,
            "stream": _NAME,
            "count": _FISH,
            "data_type": _NAME,
            **_optional("number", "lower_bound_estimate upper_bound_estimate confidence_level"),
        },
        key=("stream", "year", "data_type"),
    ),
    "returns": Table(
        "grandtab_detail_4",
        {"year": _YEAR, "stream": _NAME, "count": _FISH, "preliminary": Column("flag", default=False)},
        key=("stream", "year"),
    ),
    "spawner_covariates": Table(
        "stock_recruit_covariates",
        {
            "year": _YEAR,
            **dict.fromkeys(("stream", "lifestage", "covariate_structure"), _NAME),
            "covariate_type": Column("lower"),
            "value": _VALUE,
        },
        key=("stream", "year", "lifestage", "covariate_structure"),
    ),
    "forecast_covariates": Table(
        "forecast_covariates",
        {
            "name": _NAME,
            **_optional("integer", "year water_year month"),
            **_optional("lower", "stream site_group"),
            "value": _VALUE,
            "text_value": Column("text"),
        },
        key=("name", "stream", "site_group", "year", "water_year", "month"),
        unique=False,
    ),
    "excluded_adult_years": Table(
        "years_to_exclude_adult",
        {"stream": _NAME, "year": _YEAR, "data_type": _NAME, "reason_for_exclusion": Column("text")},
        key=("stream", "year", "data_type"),
        unique=False,
    ),
    "excluded_trap_years": Table(
        "years_to_exclude_rst_data",
        {
            "stream": _NAME,
            "site": _NAME,
            "run_year": _YEAR,
            "number_weeks": Column("integer"),
            "exclusion_type": Column("text"),
            "apply_to": Column("lower"),
        },
        key=("site", "run_year"),
        unique=False,
    ),
    "hatchery_releases": Table(
        "feather_hatchery_release",
        {
            "stream": _NAME,
            "mid_release_date": _DATE,
            "group_total_release_N": replace(_FISH, possible=(0, 1e9)),
            **_RELEASE_GROUP,
        },
        key=("stream", "mid_release_date", "release_location_name"),
        unique=False,
    ),
    "genetics": Table(
        "genetic_identification_data",
        {
            "sample_id": Column("upper", required=True),
            "datetime_collected": Column("date", required=True, blanks=True),
            "fork_length_mm": replace(_LENGTH, required=True, blanks=True),
            "final_run_designation": Column("upper", required=True, blanks=True),
            **_optional("upper", "field_run_type shlk_chr28_genotype shlk_chr16_genotype"),
            **_optional("upper", "shlk_run_designation gtseq_chr28_geno pop_structure_id"),
            "tributary": Column("text"),
            **_optional("number", "cv_fall cv_late_fall cv_spring cv_winter buttefall frh_fall frh_sp"),
            **_optional("number", "mill_deer_fall san_joaquin_fall butte_sp mill_deer_sp coleman_f sac_win"),
        },
        key=("sample_id",),
    ),
    "tagged_sacramento": Table(
        "Sac_data",
        {
            **_TAGGED_FISH,
            "dist_rlwoodson": _DISTANCE,
            "flowexceedtype_sac": Column("text"),
            "Flowexceed_Sac": Column("integer"),
            **_optional("number", "Maxflowsac dist_woodsonbutte dist_buttesac"),
            **_optional("number", "dist_rlwoodson.z dist_woodsonbutte.z dist_buttesac.z"),
        },
        key=("FishID",),
    ),
    "tagged_tributaries": Table(
        "FeaBut_data",
        {
            **_TAGGED_FISH,
            "release_trib": Column("text", required=True, spellings=("Butte", "Feather")),
            "dist_rlsac": _DISTANCE,
            **_optional("text", "flowexceedtype flowexceedtype_but flowexceedtype_fea"),
            **_optional("integer", "trib_ind FlowexceedT"),
            **_optional("number", "Maxflow Maxflowbut Maxflowfea MeanflowB SdflowB MeanflowF SdflowF"),
            "dist_rlsac.z": Column("number"),
        },
        key=("FishID",),
    ),
    "detections_sacramento": Table("DetectionHistorySac", _DETECTIONS, key=("FishID", "GEN")),
    "detections_butte": Table("DetectionHistoryBut", _DETECTIONS, key=("FishID", "GEN")),
    "detections_feather": Table("DetectionHistoryFea", _DETECTIONS, key=("FishID", "GEN")),
    "sites": Table(
        "sites",
        {
            "site": _NAME,
            "name": Column("text"),
            "tributary": _NAME,
            "mainstem": Column("flag", default=False),
            "genetics_location": Column("upper"),
            "upper_site": Column("lower"),
            "forecast_order": Column("integer", low=1),
            "headline": Column("flag", default=False),
            **_optional("lower", "spawner_index covariate route"),
            "distance_km": Column("number", low=0),
        },
        key=("site",),
    ),
    "user_covariates": Table(
        "user_covariates",
        {
            "stream": Column("lower", required=True, blanks=True),
            "year": _YEAR,
            "name": _NAME,
            "value": Column("number"),
            "text_value": Column("text"),
        },
        key=("stream", "year", "name"),
    ),
    "cwt_releases": Table(
        "hatchery_release",
        {
            "stream": Column("lower"),
            "mid_release_date": Column("date", required=True, blanks=True),
            "group_total_release_N": Column("count"),
            **_RELEASE_GROUP,
            "release_group_id": Column("integer", required=True, blanks=True),
            "release_location_name": Column("text", required=True, blanks=True),
            "release_to_knights_landing_distance": Column("number"),
        },
        # Not the group's id, which is a row number and may change when the public table is rebuilt.
        key=("release_location_name", "mid_release_date"),
        unique=False,
        tolerant=True,
    ),
    "cwt_recoveries": Table(
        "rst_cwt_recaptures",
        {
            "date": Column("date", required=True, blanks=True),
            "site": Column("lower", required=True, blanks=True),
            "stream": Column("lower"),
            "tag_code": Column("id", required=True, blanks=True),
            "release_group_id": Column("integer", required=True, blanks=True),
            "forklength": _SIZE,
            "weight": _WEIGHT,
            **_optional("integer", "year julian_week run_year week_index"),
        },
        key=("site", "date"),
        unique=False,
        tolerant=True,
    ),
    "daily_flow": Table(
        "daily_flow",
        {
            "date": _DATE,
            "site": _NAME,
            "flow_cfs": replace(_VALUE, possible=ENVIRONMENT_RANGES["flow"], missing=_NO_FLOW),
            "gauge": Column("text"),
            "provisional": Column("flag"),
        },
        key=("site", "date"),
    ),
    "gauges": Table(
        "gauges",
        {**_GAUGE, "part": Column("lower"), "start_date": Column("date")},
        key=("site", "agency", "station"),
    ),
    "daily_temperature": Table(
        "daily_temperature",
        {
            "date": _DATE,
            "site": _NAME,
            "temperature_c": replace(_CELSIUS, required=True, blanks=True),
            "max_c": _CELSIUS,
            "gauge": Column("text"),
            "provisional": Column("flag"),
        },
        key=("site", "date"),
    ),
    "temperature_gauges": Table(
        "temperature_gauges", {**_GAUGE, "start_date": Column("date")}, key=("site", "agency", "station")
    ),
}


@cache
def _packaged(name: str) -> pd.DataFrame:
    with files("srjpe.data").joinpath(name).open(encoding="utf-8") as text:
        return pd.read_csv(text, dtype="str")


def packaged_table(name: str) -> pd.DataFrame:
    """A CSV file that ships with the package, as text."""
    return _packaged(name).copy()
