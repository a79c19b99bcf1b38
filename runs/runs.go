// Package runs embeds the experiment presets, which `choicelab run NAME` finds in any folder.
package runs

import "embed"

// Presets holds one YAML file per preset.
//
//go:embed *.yaml
var Presets embed.FS
