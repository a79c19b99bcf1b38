# Ko & Li's protocol on IRI's 2007. Name your copy of the data with --input.
start: 2007
weeks: [4, 52]
top: 19
product: vendor
count: rows
offer: week
models: paper
seeds: 3
split: random
test-share: 0.3
