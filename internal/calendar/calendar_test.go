package calendar

import (
	"errors"
	"fmt"
	"testing"
	"time"
)

func TestRange(t *testing.T) {
	a, b, none := Range{3, 6}, Range{6, 9}, NoWeeks
	for i, check := range [][2]Range{
		{a.Union(b), {3, 9}}, {a.Union(none), a}, {none.Union(b), b},
		{a.Intersect(b), {6, 6}}, {Range{}.Union(a), {0, 6}},
	} {
		if check[0] != check[1] {
			t.Errorf("check %d: got %v, want %v", i, check[0], check[1])
		}
	}
	if a.Len() != 4 || none.Len() != 0 || !a.Overlaps(b) || a.Overlaps(none) || a.Overlaps(Range{7, 9}) {
		t.Error("Len or Overlaps is wrong")
	}
}

func TestIRIYearsFollowEachOther(t *testing.T) {
	next := 1114
	for year := 2001; year <= 2012; year++ {
		weeks := IRIYear(year)
		if long := year == 2006 || year == 2012; weeks.First != next || (weeks.Len() == 53) != long {
			t.Errorf("%d is %v", year, weeks)
		}
		next = weeks.Last + 1
	}
	if got := Describe(IRIYear(2007).First, IRI); got != "week 1427 (2007-01-01)" {
		t.Error(got)
	}
}

func TestEverySpellingOfADayGivesItsWeek(t *testing.T) {
	layouts := []string{
		time.DateOnly, time.DateTime, time.RFC3339, "2006/1/2", "20060102", "2006-01-02T15:04:05.000-0700", "2 Jan 2006", "02-Jan-06",
		"January 2, 2006", "Monday, January 2, 2006", "02Jan2006", "02/01/2006", "2.1.06", "02-01-2006 3:04 PM",
	}
	for days := 0; days < 9000; days += 5 {
		day := time.Date(2001, time.January, 1+days, 23, 30, 0, 0, time.UTC)
		year, n := day.ISOWeek()
		spellings := []string{fmt.Sprintf("%d-W%02d", year, n), fmt.Sprintf("%d%02d", year, n),
			fmt.Sprint(36892 + days), fmt.Sprint(36892+days, ".75")}
		for _, layout := range layouts {
			spellings = append(spellings, day.Format(layout))
		}
		for _, text := range spellings {
			if week, scale, err := (Style{Order: DayFirst}).Week(text); week != 1114+days/7 || scale != Dated {
				t.Fatalf("%q is week %d, %q, %v; want week %d", text, week, scale, err, 1114+days/7)
			}
		}
	}
}

func TestWeekRefuses(t *testing.T) {
	for _, text := range []string{"", "soon", "2022-02-30", "2022-W53", "202200", "1900-01-01", "9999-12-31",
		"3.5", "2.000", "-4", "2022-05", "5 Foo 2022", "90000", "20225"} {
		if week, _, err := (Style{Order: MonthFirst}).Week(text); err == nil {
			t.Errorf("%q was read as week %d", text, week)
		}
	}
	if _, _, err := (Style{}).Week("01/02/2022"); !errors.Is(err, ErrNeedsOrder) {
		t.Errorf("a date without an order gave %v", err)
	}
}

func TestParseStart(t *testing.T) {
	for _, c := range []struct {
		text  string
		scale Scale
		want  int // 0 for an error
	}{
		{"2007", IRI, 1427}, {"2005", IRI, 1322}, {"1430", IRI, 1430}, {"2007-01-10", IRI, 1428}, {"2020", IRI, 0},
		{"2005", Dated, 1323}, {"2007-W02", Dated, 1428}, {"200702", Dated, 1428}, {"01/02/2007", Dated, 0},
		{"2007", Numbered, 2007}, {"2007-01-01", Numbered, 0},
	} {
		if got, err := ParseStart(c.text, c.scale); got != c.want || (err != nil) != (c.want == 0) {
			t.Errorf("ParseStart(%q, %s) = %d, %v; want %d", c.text, c.scale, got, err, c.want)
		}
	}
}

// A week that is read must come back from the date of its own Monday.
func FuzzWeek(f *testing.F) {
	for _, seed := range []string{"2022-01-03", "3 Jan 22 10:00 pm", "2022-W05", "44564.5", "13/01/2022", "17"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		week, scale, err := Style{Order: DayFirst}.Week(text)
		if err != nil || scale == Numbered || !plausible(monday(week).Year()) {
			return
		}
		if again, _, err := (Style{}).Week(monday(week).Format(time.DateOnly)); again != week {
			t.Errorf("%q is week %d, whose Monday is week %d, %v", text, week, again, err)
		}
	})
}
