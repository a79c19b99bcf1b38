package table

import (
	"bytes"
	"cmp"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/apache/arrow-go/v18/arrow"
	"github.com/apache/arrow-go/v18/arrow/array"
	"github.com/apache/arrow-go/v18/arrow/memory"
	"github.com/apache/arrow-go/v18/parquet/pqarrow"
)

// withTimes writes some times of a place as one column of seconds. Only Arrow's own schema would keep their zone.
func withTimes(t *testing.T, place string, keepZone bool, times []string) string {
	t.Helper()
	zone, err := time.LoadLocation(place)
	if err != nil {
		t.Fatal(err)
	}
	kind := &arrow.TimestampType{Unit: arrow.Second, TimeZone: place}
	builder := array.NewRecordBuilder(memory.DefaultAllocator, arrow.NewSchema([]arrow.Field{{Name: "date", Type: kind}}, nil))
	for _, text := range times {
		moment, err := time.ParseInLocation("2006-01-02 15:04", text, zone)
		if err != nil {
			t.Fatal(err)
		}
		builder.Field(0).(*array.TimestampBuilder).Append(arrow.Timestamp(moment.Unix()))
	}
	properties := pqarrow.DefaultWriterProps()
	if keepZone {
		properties = pqarrow.NewArrowWriterProperties(pqarrow.WithStoreSchema())
	}
	var written bytes.Buffer
	rows := array.NewTableFromRecords(builder.Schema(), []arrow.RecordBatch{builder.NewRecordBatch()})
	path := filepath.Join(t.TempDir(), "t.parquet")
	err = cmp.Or(pqarrow.WriteTable(rows, &written, 100, nil, properties), os.WriteFile(path, written.Bytes(), 0o666))
	if err != nil {
		t.Fatal(err)
	}
	return path
}

func TestMondayMidnightStaysOnMonday(t *testing.T) {
	mondays := []string{"2021-01-04 00:00", "2021-07-05 00:00"}
	const days = "2021-01-04; 2021-07-05"
	for _, c := range []struct {
		place         string
		keepZone      bool
		times         []string
		want, warning string
	}{
		{"Europe/Berlin", true, []string{"2021-01-04 00:00", "2021-07-05 00:30"}, "2021-01-04; 2021-07-05 00:30:00", ""},
		{"Europe/Berlin", false, mondays, days, "read as local midnights"},
		{"Europe/London", false, mondays, days, "read as local midnights"},
		{"Asia/Kolkata", false, mondays, days, "read as local midnights"},
		{"America/Chicago", false, mondays, days, ""},
		{"UTC", false, mondays, days, ""},
		{"Europe/Berlin", false, []string{"2021-01-04 00:10", "2021-01-04 09:00"},
			"2021-01-03 23:10:00; 2021-01-04 08:00:00", "midnight in UTC"},
	} {
		rows, err := OpenParquet(withTimes(t, c.place, c.keepZone, c.times))
		if err != nil {
			t.Fatal(err)
		}
		var got []string
		for row := new(Row); rows.Next(row) == nil; {
			got = append(got, row.Text())
		}
		warnings := strings.Join(rows.Doubts([]int{0}), "\n")
		if strings.Join(got, "; ") != c.want || !strings.Contains(warnings, c.warning) || c.warning == "" && warnings != "" {
			t.Errorf("%v gave %q and warnings %q", c, got, warnings)
		}
		_ = rows.Close()
	}
}
