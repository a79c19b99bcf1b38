// Package spell writes users' text for the places it goes: file names, shell commands, spreadsheets, lists and messages.
package spell

import (
	"encoding/csv"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"unicode"
)

var (
	notInSlug = regexp.MustCompile(`[^a-z0-9]+`)
	shellSafe = regexp.MustCompile(`^[\w@%+=:,./-]+$`)
	formula   = regexp.MustCompile(`^(\s*[=+\-@]|[\t\r])`)
	number    = regexp.MustCompile(`^[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?$`)
)

// Slug returns a short, harmless likeness of a name, for a file name.
// Different names may share one, so the file name needs a key too.
func Slug(name string) string {
	slug := notInSlug.ReplaceAllString(strings.ToLower(name), "-")
	if slug = strings.Trim(slug[:min(len(slug), 40)], "-"); slug == "" {
		return "unnamed"
	}
	return slug
}

// Shell returns a command line that a POSIX shell splits back into exactly these words.
func Shell(words ...string) string {
	quoted := make([]string, len(words))
	for i, word := range words {
		if quoted[i] = word; !shellSafe.MatchString(word) {
			quoted[i] = "'" + strings.ReplaceAll(word, "'", `'\''`) + "'"
		}
	}
	return strings.Join(quoted, " ")
}

// List joins items with commas, quoting them as CSV does.
func List(items []string) string {
	var text strings.Builder
	_ = csv.NewWriter(&text).WriteAll([][]string{items}) // a Builder accepts everything
	return strings.TrimSuffix(text.String(), "\n")
}

// ParseList is the inverse of List. It ignores spaces after a comma.
func ParseList(text string) ([]string, error) {
	reader := csv.NewReader(strings.NewReader(text))
	reader.TrimLeadingSpace, reader.FieldsPerRecord = true, -1
	lines, err := reader.ReadAll()
	if err != nil {
		return nil, fmt.Errorf("%q is not a list separated by commas and quoted as in CSV: %w", text, err)
	}
	var items []string
	for _, line := range lines {
		items = append(items, line...)
	}
	return items, nil
}

// Inert puts an apostrophe before text that a spreadsheet would run as a formula.
func Inert(text string) string {
	if formula.MatchString(text) && !number.MatchString(text) {
		return "'" + text
	}
	return text
}

// Printable escapes control characters, which could break a line or command a terminal.
func Printable(text string) string {
	var safe strings.Builder
	for _, r := range text {
		if unicode.IsControl(r) {
			safe.WriteString(strings.Trim(strconv.QuoteRune(r), "'"))
		} else {
			safe.WriteRune(r)
		}
	}
	return safe.String()
}

// Number returns a count with thousands separators.
func Number[N int | int64](n N) string {
	digits := strconv.FormatInt(int64(n), 10)
	for at := len(digits) - 3; at > 0; at -= 3 {
		digits = digits[:at] + "," + digits[at:]
	}
	return digits
}

// Count returns a count with its noun: "1 row", "2,049,727 rows", "3 categories".
func Count[N int | int64](n N, noun string) string {
	if n == 1 {
		return "1 " + noun
	}
	if stem, is := strings.CutSuffix(noun, "ry"); is {
		return Number(n) + " " + stem + "ries"
	}
	return Number(n) + " " + noun + "s"
}
