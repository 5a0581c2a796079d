// The two curves. `stock` is spawners over their mean. In both, this is 0 at the mean stock, and -density at none.
vector crowding(vector stock, vector density, int curve) {
  if (curve == 1) return density .* (stock - 1);                 // Ricker
  return -density - log(1 + (exp(-density) - 1) .* stock);       // Beverton-Holt
}
// The slope of log juveniles on log spawners, which carries an error in the spawners into the juveniles.
vector elasticity(vector stock, vector density, int curve) {
  if (curve == 1) return 1 + density .* stock;
  return 1 ./ (1 + (exp(-density) - 1) .* stock);
}
