// Prices a European call option by simulation, and compares that with the Black-Scholes formula.
// Usage: node monte-carlo.js [paths]
import { EasyCL, reduction } from 'easycl';

const paths = Number(process.argv[2] ?? 4_000_000);
const [spot, strike, rate, volatility, years, seed] = [100, 105, 0.03, 0.2, 1, 2024];
const spread = volatility * Math.sqrt(years);
const drift = rate * years - spread ** 2 / 2;
const discount = Math.exp(-rate * years);

// No path is stored: each draws its own number, and the payoffs and their squares are added up in one pass.
const simulate = reduction(EasyCL.create(), {
  name: 'simulate',
  preamble: `
    #include <easycl/random.h>
    float2 withSquare(float x) { return (float2)(x, x * x); }`,
  type: 'float2',
  params: 'raw const float *terms, ulong seed',
  map: 'withSquare(fmax(terms[0] * exp(terms[1] + terms[2] * easycl_normal(seed, i)) - terms[3], 0.0f))',
  combine: 'a + b',
  identity: '(float2)(0)',
});
const totals = simulate.with({ range: [0, paths] })(Float32Array.of(spot, drift, spread, strike), seed);
const [mean, meanSquare] = totals.map((total) => total / paths);
const error = Math.sqrt((meanSquare - mean ** 2) / paths);

/** The normal distribution function, by its Taylor series. */
function below(x) {
  let total = 0;
  for (let term = x, n = 3; total + term !== total; term *= (x * x) / n, n += 2) total += term;
  return 0.5 + (total * Math.exp((-x * x) / 2)) / Math.sqrt(2 * Math.PI);
}
const d = (Math.log(spot / strike) + drift) / spread;
const exact = spot * below(d + spread) - strike * discount * below(d);

console.log(`simulated ${(discount * mean).toFixed(4)}, standard error ${(discount * error).toFixed(4)}`);
console.log(`Black-Scholes ${exact.toFixed(4)}`);
