package slurm

import (
	"cmp"
	"fmt"
	"os"
	"regexp"
	"strings"
)

// Options are what a user asks of sbatch.
type Options struct {
	words    []string // passed on to both jobs
	throttle string   // "%2" runs two shards at a time
	clusters string
	warnings []string
}

// watched are the options of sbatch that bear on how the two jobs are submitted. sbatch takes any
// unambiguous start of a long name, so each has the length of its shortest.
var watched = []struct {
	name     string
	shortest int
	letter   rune
	refusal  string
}{
	{"array", 2, 'a', ""},
	{"clusters", 7, 'M', ""},
	{"job-name", 1, 'J', ""},
	{"quiet", 2, 'Q', "it hides the array's id, which the merge job must wait for"},
	{"test-only", 2, 0, "it submits nothing: --print-scripts shows what would be submitted"},
	{"wrap", 2, 0, "it would replace the job's script"},
	{"help", 2, 'h', "it submits nothing"},
	{"usage", 3, 0, "it submits nothing"},
	{"version", 4, 'V', "it submits nothing"},
}

// switches are sbatch's letters that take no value, so that another letter may follow them, as in -HQ.
const switches = "HOsvW"

// spelledOut returns the name of the watched option that a word gives, with its value, or else "".
func spelledOut(word string) (name, value, refusal string) {
	long, isLong := strings.CutPrefix(word, "--")
	long, value, _ = strings.Cut(long, "=")
	letters := strings.TrimLeft(word[1:], switches)
	for _, o := range watched {
		if isLong && len(long) >= o.shortest && strings.HasPrefix(o.name, long) {
			return o.name, value, o.refusal
		}
		if rest, is := strings.CutPrefix(letters, string(o.letter)); is && !isLong {
			return o.name, strings.TrimSpace(rest), o.refusal
		}
	}
	return "", "", ""
}

// ParseOptions checks the values of --sbatch for a job of so many shards.
func ParseOptions(words []string, shards int) (Options, error) {
	o := Options{clusters: cmp.Or(os.Getenv("SBATCH_CLUSTERS"), os.Getenv("SLURM_CLUSTERS"))}
	wholeArray := regexp.MustCompile(fmt.Sprintf(`^(?:1-%d)?(%%[1-9]\d*)?$`, shards))
	for _, word := range words {
		if !strings.HasPrefix(word, "-") || strings.Trim(word, "-") == "" {
			return o, fmt.Errorf("--sbatch is %q, want an option with its value, as in --sbatch=--time=2:00:00", word)
		}
		switch name, value, refusal := spelledOut(word); {
		case refusal != "":
			return o, fmt.Errorf("--sbatch=%s cannot be used, since %s", word, refusal)
		case name != "" && value == "":
			return o, fmt.Errorf("--sbatch=%s needs its value in the same word, as in --sbatch=--%s=VALUE", word, name)
		case name == "array" && !wholeArray.MatchString(value):
			return o, fmt.Errorf("--sbatch=%s clashes with --slurm %d, which sets the array: "+
				"to run two shards at a time, use --sbatch=--array=1-%[2]d%%2", word, shards)
		case name == "array":
			o.throttle = wholeArray.FindStringSubmatch(value)[1]
		case name == "clusters":
			o.clusters = value
		case name == "job-name":
			o.warnings = append(o.warnings,
				"--sbatch="+word+" is left out, since the jobs are found again by their own name: try --sbatch=--comment=TEXT")
		default:
			o.words = append(o.words, word)
		}
	}
	return o, nil
}
