package stages

import (
	"github.com/choicelab/choicelab/internal/calendar"
	"github.com/choicelab/choicelab/internal/input"
)

// The values that describe a stage's input. Those that it records are named in package store.
type (
	// File is an input file, or an entry of a zip.
	File = input.File
	// FileKind says what a File holds.
	FileKind = input.Kind
	// ReadOptions say how to read a File.
	ReadOptions = input.Options
	// Window is a range of weeks.
	Window = calendar.Range
	// WeekScale says how a File numbers its weeks.
	WeekScale = calendar.Scale
)
