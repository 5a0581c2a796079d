"""The pipelines, in a folder for each stage of the work. Kedro-Viz draws a folder as one box."""

MODULES = {
    "data_engineering": "data_engineering.pipeline",
    "broods": "data_engineering.broods",
    "escapement": "data_engineering.escapement",
    "forecast_year": "data_engineering._forecast_year",
    "pcap": "pcap.pipeline",
    "pcap_before_season": "pcap._before_season",
    "abundance": "abundance.pipeline",
    "site_patterns": "abundance._site_patterns",
    "plad": "plad.pipeline",
    "spring_run": "plad.spring_run",
    "survival": "srjpe.survival",
    "stock_recruit": "srjpe.stock_recruit",
    "rearing": "srjpe._rearing",
    "yearlings": "srjpe._yearlings",
    "run_timing": "srjpe.run_timing",
    "season": "srjpe.season_to_date",
    "srjpe": "srjpe.pipeline",
    "delta_arrival": "timing.delta_arrival",
    "mainstem_passage": "timing.mainstem_passage",
    "hindcast": "evaluation.hindcast",
    "hidden_weeks": "evaluation.hidden_weeks",
    "scenarios": "evaluation.scenarios",
    "estimators": "evaluation.estimators",
    "design": "evaluation.design",
    "flow_effect": "evaluation.flow_effect",
    "reporting": "reporting.pipeline",
}
"""Each pipeline's name, and the module that has its `create_pipeline`."""
_FORMER_PIPELINES = {
    "inseason": ("run_timing",),
    "compare_inseason": ("compare_run_timing",),
    "timing": ("delta_arrival", "srjpe"),
    "arrival": ("mainstem_passage",),
    "spring_run": ("spring_run", "pcap_before_season", "site_patterns"),
}
"""A released pipeline's name, and the pipelines that now do its work."""
_SO_FAR = "cut_catch sum_trials fit_weekly_abundance apportion_spring_run"
_FORMER_NODES = {
    "spring_run.choose_forecast_year": "forecast_year: choose_forecast_year",
    "spring_run.fit_capture_before_season": "pcap_before_season: fit_capture_before_season",
    "spring_run.learn_site_patterns": "site_patterns: learn_site_patterns",
    "season.estimate_season_to_date": (
        f"season: choose_dates choose_capture_probability add_new_genetics {_SO_FAR}"
    ),
    "srjpe.gather_evidence": "srjpe: predict_from_spawners predict_share_passed join_evidence",
    "srjpe.forecast_production": "srjpe: fit_paper_model sample_forecast summarise_forecast",
    "reporting.draw_forecast": "reporting: draw_evidence draw_forecast",
    "timing.forecast_arrival": "delta_arrival: forecast_arrival",
    "hindcast.estimate_past_seasons_to_date": f"hindcast: learn_site_patterns {_SO_FAR}",
    "scenarios.forecast_each_case": (
        "scenarios: fit_null_timing predict_null_share_passed follow_null_migration "
        "predict_cases_from_spawners forecast_cases"
    ),
}
"""A released node's name, and the pipeline and nodes that now do its work."""


def namespace(name: str) -> str:
    """The namespace of a pipeline's nodes: its folder, and then its own name if that is another."""
    name = name if name == "timing" else _FORMER_PIPELINES.get(name, (name,))[0]  # a folder too
    folder = MODULES.get(name, name).partition(".")[0]
    return name if folder == name else f"{folder}.{name}"


def _full_names(name: str) -> list[str]:
    """What a node or a namespace is called now. It may have been given without its folder."""
    first, *rest = name.split(".")
    if rest and namespace(rest[0]).startswith(f"{first}."):
        first, *rest = rest
    if now := _FORMER_NODES.get(".".join([first, *rest])):
        pipeline, nodes = now.split(":")
        return [f"{namespace(pipeline)}.{node}" for node in nodes.split()]
    return [".".join([namespace(first), *rest])]


def full_name(name: str) -> str:
    """The name of a node or a namespace, which may have been given without its folder, or as released."""
    return _full_names(name)[-1]


def pipeline_of(node: str) -> str:
    """The pipeline that a node belongs to. Empty if its name does not say."""
    spaces = full_name(node).split(".")[:-1]
    if len(spaces) > 1 and namespace(spaces[1]) == ".".join(spaces[:2]):
        return spaces[1]
    return spaces[0] if spaces else ""
