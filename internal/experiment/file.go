package experiment

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"go.yaml.in/yaml/v3"

	"github.com/choicelab/choicelab/internal/input/table"
	"github.com/choicelab/choicelab/internal/suggest"
	"github.com/choicelab/choicelab/runs"
)

// largestFile is far above any experiment file, and stops a data file from being read whole by mistake.
const largestFile = 1 << 20

// Presets returns the names of the embedded experiments.
func Presets() []string {
	names, _ := fs.Glob(runs.Presets, "*.yaml") // the pattern is well formed
	for i, name := range names {
		names[i] = stem(name)
	}
	return names
}

// Load reads a preset by its name, or else an experiment file.
func Load(name string) (*Experiment, error) {
	e := Default()
	text, err := runs.Presets.ReadFile(name + ".yaml")
	if err != nil {
		if text, err = e.readFile(name); err != nil {
			return nil, Error{err}
		}
	}
	e.Name = strings.TrimSuffix(filepath.Base(name), filepath.Ext(name))

	var document, more yaml.Node
	decoder := yaml.NewDecoder(bytes.NewReader(text))
	if err := decoder.Decode(&document); errors.Is(err, io.EOF) {
		return e, nil
	} else if err != nil {
		return nil, Error{fmt.Errorf("%s: %w", name, err)}
	}
	if err := decoder.Decode(&more); !errors.Is(err, io.EOF) {
		return nil, Error{fmt.Errorf("%s: there is more after a `---` line, but a file holds one experiment", name)}
	}
	root := document.Content[0]
	if root.Kind != yaml.MappingNode {
		return nil, Error{fmt.Errorf("%s:%d: want an experiment file, with lines such as `weeks: [4, 52]` (data goes after --input)",
			name, root.Line)}
	}
	entries := slices.Collect(slices.Chunk(root.Content, 2))
	if at := slices.IndexFunc(entries, func(entry []*yaml.Node) bool { return entry[0].Value == externalKey }); at > 0 {
		entries = slices.Concat(entries[at:at+1], entries[:at], entries[at+1:]) // other keys may name its models
	}
	for _, entry := range entries {
		if err := e.setFromFile(name, entry[0], entry[1]); err != nil {
			return nil, err
		}
	}
	e.anchorExternals(name)
	return e, nil
}

func (e *Experiment) readFile(name string) ([]byte, error) {
	info, err := os.Stat(name)
	switch {
	case errors.Is(err, fs.ErrNotExist) && filepath.Ext(name) == "":
		return nil, suggest.Unknown("preset", name, Presets())
	case err != nil:
		return nil, err
	case info.IsDir() || info.Size() > largestFile:
		return nil, fmt.Errorf("%s is not an experiment file (data goes after --input)", name)
	}
	return e.readText(name)
}

// readText returns a small file as UTF-8, however Notepad has saved it.
func (e *Experiment) readText(name string) ([]byte, error) {
	raw, err := os.ReadFile(name)
	if err != nil {
		return nil, err
	}
	text, guessed, err := table.DecodeAll(raw)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", name, err)
	}
	if guessed {
		e.warnings = append(e.warnings, name+": the text is not UTF-8, and was read as Windows-1252")
	}
	return text, nil
}

func (e *Experiment) setFromFile(file string, key, value *yaml.Node) error {
	origin := fmt.Sprintf("%s:%d", file, key.Line)
	var known []string
	for _, o := range Options() {
		known = append(known, o.Name)
	}
	at := slices.Index(known, key.Value)
	if at < 0 {
		return Error{fmt.Errorf("%s: %w", origin, suggest.Unknown("key", key.Value, known))}
	}
	o := Options()[at]
	if first := e.origins[o.Name]; first != "" {
		return Error{fmt.Errorf("%s: %s was already given at %s", origin, o.Name, first)}
	}
	e.origins[o.Name] = origin

	shape := o.Shape
	if o.Name == "alternatives" && value.Kind == yaml.MappingNode {
		shape = Pairs
	}
	values, err := nodeValues(value, shape)
	if err != nil {
		return e.Fault(o.Name, err)
	}
	for i, path := range values {
		if (o.Shape == Paths || o.Name == "sql" && namesQueryFile(path)) && path != "" && !filepath.IsAbs(path) {
			values[i] = filepath.Join(filepath.Dir(file), path)
		}
	}
	return e.set(o, values, o.Shape == List && value.Kind == yaml.ScalarNode)
}

// nodeValues returns a node's values as they were typed, so that an id such as 007 stays text.
func nodeValues(node *yaml.Node, shape Shape) (values []string, err error) {
	if node.Kind == yaml.ScalarNode {
		return unless("", node.Value), nil
	}
	for _, item := range node.Content {
		if item.Kind != yaml.ScalarNode {
			return nil, fmt.Errorf("line %d nests too deeply: want a plain value", item.Line)
		}
		values = append(values, item.Value)
	}
	switch {
	case node.Kind == yaml.SequenceNode && shape != Single && shape != Switch:
		return values, nil
	case node.Kind == yaml.MappingNode && shape == Pairs:
		var joined []string
		for pair := range slices.Chunk(values, 2) {
			joined = append(joined, pair[0]+"="+pair[1])
		}
		return joined, nil
	}
	return nil, errors.New("want a plain value")
}

// file returns the experiment file that Load turns back into these settings.
func (e *Experiment) file() string {
	scalars := func(values ...string) (nodes []*yaml.Node) {
		for _, value := range values {
			nodes = append(nodes, &yaml.Node{Kind: yaml.ScalarNode, Value: value})
		}
		return nodes
	}
	root := &yaml.Node{Kind: yaml.MappingNode}
	for _, o := range Options() {
		values := o.get(e)
		if len(values) == 0 {
			continue
		}
		node := scalars(values[0])[0]
		switch o.Shape {
		case List:
			node = &yaml.Node{Kind: yaml.SequenceNode, Style: yaml.FlowStyle, Content: scalars(values...)}
		case Paths:
			node = &yaml.Node{Kind: yaml.SequenceNode, Content: scalars(values...)}
		case Pairs:
			node = &yaml.Node{Kind: yaml.MappingNode}
			for _, pair := range values {
				node.Content = append(node.Content, scalars(strings.SplitN(pair, "=", 2)...)...)
			}
		}
		root.Content = append(root.Content, scalars(o.Name)[0], node)
	}
	text, _ := yaml.Marshal(root) // any tree of scalars has a YAML form
	return string(text)
}
