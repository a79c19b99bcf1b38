# All the models on a small synthetic year in IRI's layout, 4 weeks against 52.
generate: {size: sample, seed: 1}
weeks: [4, 52]
count: units # the generator's choices are in UNITS
models: all
