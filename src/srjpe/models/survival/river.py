"""The reaches and receiver stations of each route.

Arrays hold four reaches, each ending at the station of the same position. Butte and Feather fish use the
last two positions only.
"""

STATIONS = ("WoodsonBridge", "ButteBridge", "Sacramento", "Endpoint")
RELEASE = "Releasepoint"
N_STATIONS = len(STATIONS)
N_DETECTED = N_STATIONS - 1
"""The stations with a detection probability. At the last, being missed cannot be told from dying."""
DELTA_ENTRY = STATIONS.index("Sacramento")

LAST_REACH = "below Sacramento"
LAST_FLOW = f"flow {LAST_REACH}"
REACHES = {
    "sacramento": {0: "to Woodson Bridge", 1: "to Butte Bridge", 2: "to Sacramento", 3: LAST_REACH},
    "butte": {2: "Butte Creek to Sacramento", 3: LAST_REACH},
    "feather": {2: "Feather River to Sacramento", 3: LAST_REACH},
}
"""By route and position, the reach whose intercept applies."""

_TRIBUTARY_GROUPS = {2: "tributary to Sacramento", 3: f"{LAST_REACH}, tributary fish"}
GROUP_REACHES = {
    "sacramento": REACHES["sacramento"],
    "butte": _TRIBUTARY_GROUPS,
    "feather": _TRIBUTARY_GROUPS,
}
"""By route and position, the reach whose SD among release groups applies."""

STREAMS = {"sacramento": "sacramento river", "butte": "butte creek", "feather": "feather river"}
"""Each route's stream in `user_covariates`."""

YEAR_TYPES = ("dry", "average", "wet")
"""The water year types, in the order of their `WY3` codes."""

KM = [f"km_{station}" for station in STATIONS]
SEEN = [f"seen_{station}" for station in STATIONS]

KEY = "tagged smolts"
"""The key of every survival and travel time fit."""
