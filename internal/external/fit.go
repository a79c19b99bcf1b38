package external

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"io/fs"
	"maps"
	"math"
	"os"
	"path/filepath"
	"slices"

	"github.com/choicelab/choicelab/internal/record"
)

const fitFile = "fit.json"

// readFit reads what a command says of its fit, if anything.
func readFit(folder string) (settings []record.Setting, parameters []record.Parameter, err error) {
	text, err := os.ReadFile(filepath.Join(folder, fitFile))
	if errors.Is(err, fs.ErrNotExist) {
		return nil, nil, nil
	} else if err != nil {
		return nil, nil, err
	}
	var fit struct {
		Settings   map[string]json.RawMessage `json:"settings"`
		Parameters json.RawMessage            `json:"parameters"`
	}
	if err := json.Unmarshal(text, &fit); err != nil {
		return nil, nil, err
	}
	if parameters, err = readParameters(fit.Parameters); err != nil {
		return nil, nil, fmt.Errorf("want parameters that map names to numbers, or that list a name and a value each: %w", err)
	}
	for _, name := range slices.Sorted(maps.Keys(fit.Settings)) {
		settings = append(settings, record.Setting{Name: name, Value: asText(fit.Settings[name])})
	}
	return settings, parameters, nil
}

// listedParameter has the columns of the `parameters` view.
type listedParameter struct {
	Name        string          `json:"name"`
	Product     json.RawMessage `json:"product"` // an id may be written as a number
	Other       json.RawMessage `json:"other"`
	Value       *float64        `json:"value"`
	StdErr      *float64        `json:"std_error"`
	ClusteredSE *float64        `json:"clustered_se"`
}

func readParameters(text json.RawMessage) (parameters []record.Parameter, err error) {
	var listed []listedParameter
	if bytes.HasPrefix(text, []byte("{")) {
		var named map[string]*float64
		err = json.Unmarshal(text, &named)
		for _, name := range slices.Sorted(maps.Keys(named)) {
			listed = append(listed, listedParameter{Name: name, Value: named[name]})
		}
	} else if text != nil {
		err = json.Unmarshal(text, &listed)
	}
	for i, p := range listed {
		if p.Name == "" && err == nil {
			err = fmt.Errorf("number %d has no name", i+1)
		}
		parameters = append(parameters, record.Parameter{
			Name: p.Name, Product: asText(p.Product), Other: asText(p.Other),
			Value: orNaN(p.Value), StdErr: orNaN(p.StdErr), ClusteredSE: orNaN(p.ClusteredSE),
		})
	}
	return parameters, err
}

// asText returns a JSON string's content, nothing for null, and any other value as it is written.
func asText(value json.RawMessage) (text string) {
	if json.Unmarshal(value, &text) == nil {
		return text
	}
	var compact bytes.Buffer
	_ = json.Compact(&compact, value) // it has been parsed already, or is absent
	return compact.String()
}

func orNaN(x *float64) float64 {
	if x == nil {
		return math.NaN()
	}
	return *x
}
