module example.com/popularity

go 1.26.0

require github.com/choicelab/choicelab v0.0.0

// To use this example elsewhere, point this at your checkout, delete go.work, and run `go mod tidy`.
replace github.com/choicelab/choicelab => ../..
