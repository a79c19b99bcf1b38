# A synthetic year in which shoppers respond to prices and promotions, and some buy nothing.
# SYNTHETIC.json, beside the generated files, has the true coefficients.
generate: {size: sample, categories: 2, seed: 1, prices: true}
weeks: 52
count: units # the generator's choices are in UNITS
features: [price, feature, display, discount]
market: 2x
models: [mnl, halo-mnl, low-rank-halo]
seeds: 1
