"""The pipelines, in a folder for each stage of the work. Kedro-Viz draws a folder as one box."""

MODULES = {
    "data_engineering": "data_engineering.pipeline",
    "broods": "data_engineering.broods",
    "escapement": "data_engineering.escapement",
    "pcap": "pcap.pipeline",
    "abundance": "abundance.pipeline",
    "plad": "plad.pipeline",
    "spring_run": "plad.spring_run",
    "survival": "srjpe.survival",
    "stock_recruit": "srjpe.stock_recruit",
    "rearing": "srjpe._rearing",
    "inseason": "srjpe.run_timing",
    "season": "srjpe.season_to_date",
    "srjpe": "srjpe.pipeline",
    "timing": "timing.pipeline",
    "arrival": "timing.arrival",
    "hindcast": "evaluation.hindcast",
    "hidden_weeks": "evaluation.hidden_weeks",
    "scenarios": "evaluation.scenarios",
    "estimators": "evaluation.estimators",
    "design": "evaluation.design",
    "flow_effect": "evaluation.flow_effect",
    "reporting": "reporting.pipeline",
}
"""Each pipeline's name, and the module that has its `create_pipeline`."""


def namespace(name: str) -> str:
    """The namespace of a pipeline's nodes: its folder, and then its own name if that is another."""
    folder = MODULES.get(name, name).partition(".")[0]
    return name if folder == name else f"{folder}.{name}"


def full_name(name: str) -> str:
    """The name of a node or a namespace, which may have been given without its folder."""
    first, dot, rest = name.partition(".")
    return namespace(first) + dot + rest


def pipeline_of(node: str) -> str:
    """The pipeline that a node belongs to. Empty if its name does not say."""
    spaces = node.split(".")[:-1]
    if len(spaces) > 1 and namespace(spaces[1]) == ".".join(spaces[:2]):
        return spaces[1]
    return spaces[0] if spaces else ""
