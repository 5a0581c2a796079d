vector sums_by_year(vector values, array[] int first, array[] int last) {
  vector[rows(values)] running = cumulative_sum(values);
  return running[last] - running[first] + values[first];
}
