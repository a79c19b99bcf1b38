# Ko & Li's hotel table. The bookings are those of Bodea, Ferguson & Garrow (2009), as prepared and
# split by Berbeglia, Garassino & Vulcano (2022). They are downloaded unless --input names a copy.
download:
  url: https://raw.githubusercontent.com/ajgara/choice-models/90b1f1c7160672fdf8b5689fbf5480e29576bf01/data_sets/hotel/hotel.zip
  sha256: 251cc6ddf89c5facb2b55622a715b3a2c98cd621395576dc474de75901babd39
models: paper
seeds: 3
split: given
