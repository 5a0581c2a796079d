"""What MLflow and Kedro-Viz open with. Both keep their settings in the browser, so a page must set them."""

import json
from collections.abc import Awaitable, Callable
from typing import Any

_MLFLOW_SETTINGS = """<script>{
localStorage["mlflow.assistant.fab.autoOpenedOnFirstLoad_v1"] = "true";
localStorage["_mlflow_model_registry_promo_modal_dismissed_v1"] = "true";
localStorage["mlflow.workflowType_v1"] ??= '"machine_learning"';
for (const [experiment, ours] of Object.entries(%s)) {
  const key = `MLflowLocalStorage-1.1-ExperimentPage-["${experiment}"]-ReactComponentState`;
  const offered = `srjpe.columns.${experiment}`, columns = JSON.stringify(ours.selectedColumns);
  if (localStorage[offered] === columns) continue;
  const view = JSON.parse(localStorage[key] ?? "{}"), before = JSON.parse(localStorage[offered] ?? "[]");
  const theirs = (view.selectedColumns ?? []).filter(
    name => !/^attributes.`(Source|Models|Dataset)`/.test(name) && !before.includes(name));
  const selectedColumns = [...new Set([...ours.selectedColumns, ...theirs])];
  localStorage[key] = JSON.stringify({...view, ...ours, selectedColumns});
  localStorage[offered] = columns;
}}</script>"""

_FIRST_GRAPH = """<!DOCTYPE html><title>Kedro-Viz</title><script>
const first = {showFeatureHints: false, layer: {visible: false}, visible: {miniMap: false}};
const {node, tag, orientation, ...kept} = JSON.parse(localStorage.KedroViz ?? "{}");
localStorage.KedroViz = JSON.stringify({...first, ...kept});
location.replace("/?pid=__default__&types=nodes&expandAllPipelines=false");
</script>"""

_PassOn = Callable[[Any], Awaitable[Any]]


def with_mlflow_settings(columns: dict[str, dict[str, Any]]) -> Callable[[Any, _PassOn], Awaitable[Any]]:
    """Middleware that shuts MLflow's chat panel and advertisement, and keeps it off its language-model pages.

    After Back or a reload, MLflow drops a saved view's columns for the browser's own. So `columns`, by the id
    of the experiment, are added to the browser's own: once, so that the user can still change them.
    """
    from starlette.responses import HTMLResponse

    script = (_MLFLOW_SETTINGS % json.dumps(columns).replace("<", r"\u003c")).encode()

    async def middleware(request: Any, pass_on: _PassOn) -> Any:
        response = await pass_on(request)
        if request.url.path != "/" or response.status_code != 200:
            return response
        page = b"".join([part async for part in response.body_iterator])
        # These describe MLflow's file. With them a browser would keep the page of an earlier server.
        dropped = ("content-length", "etag", "last-modified")
        headers = {name: value for name, value in response.headers.items() if name not in dropped}
        return HTMLResponse(page.replace(b"<head>", b"<head>" + script, 1), headers=headers)

    return middleware


async def open_on_the_pipelines(request: Any, pass_on: _PassOn) -> Any:
    """Middleware that gives Viz's bare address a box for each pipeline, whatever was last opened or hidden.

    With every step, or with the datasets, the graph is too small to read.
    """
    from starlette.responses import HTMLResponse

    bare = request.url.path == "/" and not request.url.query
    return HTMLResponse(_FIRST_GRAPH) if bare else await pass_on(request)
