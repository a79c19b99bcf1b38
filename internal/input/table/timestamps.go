package table

import (
	"bytes"
	"cmp"
	"encoding/base64"
	"fmt"
	"slices"
	"strings"
	"time"
	_ "time/tzdata" // a cluster's nodes may have no database of zones

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/array"
	"github.com/apache/arrow-go/v18/arrow/ipc"
	"github.com/apache/arrow-go/v18/parquet/file"
)

// Parquet stores a time with a zone as an instant in UTC, so midnight on a Monday in Berlin becomes Sunday, in the
// week before. Arrow's writers keep the zone in the metadata. Spark and DuckDB do not, but a column of dates still
// shows it, since all its instants have one time of day.

// storedZones returns the zones that Arrow's metadata gives. Its own reader drops those of columns in seconds.
func storedZones(reader *file.Reader) map[string]string {
	zones := map[string]string{}
	encoded := reader.MetaData().KeyValueMetadata().FindValue("ARROW:schema")
	if encoded == nil {
		return zones
	}
	stream, err := ipc.NewReader(base64.NewDecoder(base64.StdEncoding, strings.NewReader(*encoded)))
	if err != nil {
		return zones
	}
	defer stream.Release()
	for _, field := range stream.Schema().Fields() {
		if stamp, isTime := field.Type.(*arrow.TimestampType); isTime {
			zones[field.Name] = stamp.TimeZone
		}
	}
	return zones
}

const day = 24 * time.Hour

// clock spells a column's timestamps in their local time.
type clock struct {
	unit arrow.TimeUnit
	zone *time.Location
	// Where the zone is lost: whether the instants seem to be local midnights, and the time in UTC of the first.
	lost, midnights bool
	midnight        time.Duration
	// Whether any instant has been moved to the next day, and whether any was left as a time in UTC.
	moved, left bool
}

// clock returns a column's clock, which its first values settle.
func (s *columnar) clock(place int, stamps *array.Timestamp) *clock {
	if c := s.clocks[place]; c != nil {
		return c
	}
	kind := stamps.DataType().(*arrow.TimestampType)
	c := &clock{unit: kind.Unit, midnight: -1, midnights: true}
	c.zone, _ = (&arrow.TimestampType{TimeZone: cmp.Or(s.zones[s.header[place]], kind.TimeZone)}).GetZone() // or else UTC
	c.lost = kind.TimeZone != "" && (c.zone == time.UTC || strings.HasSuffix(c.zone.String(), "/UTC"))
	for i := 0; i < stamps.Len() && c.lost && c.midnights; i++ {
		if stamps.IsValid(i) {
			at := timeOfDay(stamps.Value(i).ToTime(c.unit))
			if c.midnight < 0 {
				c.midnight = at
			}
			c.midnights = at%(15*time.Minute) == 0 && c.isMidnight(at)
		}
	}
	s.clocks[place] = c
	return c
}

func timeOfDay(t time.Time) time.Duration { return t.Sub(t.Truncate(day)) }

// isMidnight allows for summer time.
func (c *clock) isMidnight(at time.Duration) bool {
	return slices.Contains([]time.Duration{0, time.Hour, day - time.Hour}, (at-c.midnight+day)%day)
}

func (c *clock) appendTime(text []byte, stamps *array.Timestamp, i int) []byte {
	if stamps.IsNull(i) {
		return text
	}
	t := stamps.Value(i).ToTime(c.unit)
	switch at := timeOfDay(t); {
	case !c.lost || at == 0:
	case !c.midnights || !c.isMidnight(at):
		c.left = true
	case at > 12*time.Hour: // east of Greenwich
		t, c.moved = t.Add(day-at), true
	case at <= 10*time.Hour:
		t = t.Add(-at)
	default: // noon in UTC is as likely as midnight in Auckland
		c.left = true
	}
	text = t.In(c.zone).AppendFormat(text, time.DateTime)
	return bytes.TrimSuffix(text, []byte(" 00:00:00"))
}

// Doubts returns warnings about how the values so far in some columns were read.
func (t *Table) Doubts(places []int) (warnings []string) {
	if t.guessed() {
		warnings = append(warnings, GuessedEncoding)
	}
	s, isColumnar := t.source.(*columnar)
	for i := 0; isColumnar && i < len(places); i++ {
		switch c := s.clocks[places[i]]; {
		case c == nil:
		case c.left:
			warnings = append(warnings, fmt.Sprintf("%q has times in UTC and does not say where, so weeks start at midnight in UTC: "+
				"to move them, add the hours with --sql, as in %s + INTERVAL 2 HOUR", t.Header[places[i]], t.Header[places[i]]))
		case c.moved:
			warnings = append(warnings, fmt.Sprintf("%q has one time of day in UTC and does not say where, "+
				"so it is read as local midnights, which fall on the next day", t.Header[places[i]]))
		}
	}
	return warnings
}
