// What a creek's view adds where its fish are followed beyond the trap, to the Delta.

const BEYOND = {
  place: "delta",
  words: "At Delta entry",
  share: "Share in the Delta (untested)",
  about: "A run year's juveniles come from the spawners of the autumn before, and return as adults over the next three years. Adults are not aged, so each year's count is shared among those broods, less the part that left as yearlings. The model of the Delta weighs the trap's estimate against the spawners and the adults, so its own figure for the trap can be higher or lower.",
  columns: ["delta_median", "delta_q10", "delta_q90", "delta_at_trap", "delta_trapped", "delta_note", "adults", "return_rate", "complete"],

  /** The later stages of the `past` broods, and of the one that is forecast. */
  panels(creek, past, now, orForecast) {
    const unfinished = (row) => row.complete === false;
    return [
      {
        id: "delta", title: "Juveniles at Delta entry", kind: "count",
        read: orForecast("delta", (row) => [...estimate(row, "delta_", 80, fish), known(row.delta_at_trap) && `Out of ${fish(row.delta_at_trap)} at the trap${creek.is_sum ? "s" : ""}, as this model has them`, row.delta_note && stop(row.delta_note), row.delta_passed === false && "FAILED FIT"]),
        series: [forecastDots(past, "delta", { hollow: (row) => !row.delta_trapped || row.delta_note }), forecastDots([now], "delta", ISSUED_STYLE)],
      },
      {
        id: "adults", title: "Adults that came back from them", kind: "count", series: [dots(past, "adults", { hollow: unfinished })],
        read: (row) => known(row.adults)
          ? [whole(row.adults), `${percent(row.return_rate)} of the fish at Delta entry${row.delta_trapped ? "" : ", which are filled in"}`, unfinished(row) && "Scaled up, since not every age has been counted"]
          : ["Not known"],
      },
    ];
  },
};
