package report

import (
	"fmt"
	"math"
	"slices"
	"strings"

	"github.com/choicelab/choicelab/internal/record"
	"github.com/choicelab/choicelab/internal/spell"
)

// Finding is the run's verdict in two short sentences at most. It speaks of the longest window, and of the shortest
// only if that one's pick differs.
func (r *Report) Finding() string {
	models := distinct(r.summary, "model")
	var sentences []string
	switch {
	case !has(r.losses):
		sentences = []string{"the run made " + spell.Count(len(r.datasets.Cells), "dataset") + ", and fitted no model"}
	case len(models) == 0:
		sentences = []string{"no data was held out, so the losses are training losses and do not say which model predicts best"}
	case len(models) == 1:
		sentences = []string{models[0] + " is the only model with test losses, so there is nothing to compare"}
	case !has(r.verdict):
		sentences = []string{"no model has a finite test loss, so there is nothing to compare"}
	default:
		sentences = verdictSentences(r.verdict)
	}
	if r.Run.Synthetic {
		sentences[0] = "on synthetic data, " + sentences[0]
	}
	for i, sentence := range sentences {
		if !slices.ContainsFunc(models, func(model string) bool { return strings.HasPrefix(sentence, model+" ") }) {
			sentences[i] = strings.ToUpper(sentence[:1]) + sentence[1:]
		}
	}
	return strings.Join(sentences, ". ") + "."
}

// verdictSentences words the rows of the verdict query.
func verdictSentences(verdict record.Rows) []string {
	windows := groupBy(verdict, "weeks")
	slices.SortFunc(windows, func(a, b record.Rows) int { return int(a.Get(0, "weeks").Number - b.Get(0, "weeks").Number) })
	short, long := windows[0], windows[len(windows)-1]
	picks := picksByFrequency(long)
	pick := picks[0].Get(0, "pick").Text

	with := func(window record.Rows) string { return "with " + windowName(window.Get(0, "weeks").Text) + ", " }
	first := "pick " + pick + inHowMany(picks[0], long) + gainOverMNL(picks[0])
	if len(windows) > 1 {
		first = with(long) + first
	}
	switch shortPick := picksByFrequency(short)[0]; {
	case shortPick.Get(0, "pick").Text != pick:
		return []string{first, with(short) + "pick " + shortPick.Get(0, "pick").Text + inHowMany(shortPick, short)}
	case len(picks) > 1:
		return []string{first, "in " + spell.Count(len(picks[1].Cells), "other") + ", pick " + picks[1].Get(0, "pick").Text}
	case len(long.Cells) > 1:
		return []string{first, "it is the simplest model that cannot be told from the best"}
	}
	tied, _ := spell.ParseList(long.Get(0, "tied").Text) // a list that cannot be read counts as empty
	if best := long.Get(0, "best").Text; best != pick {
		return []string{first, best + " has a lower test loss, but not clearly"}
	} else if rivals := slices.DeleteFunc(tied, func(model string) bool { return model == pick }); len(rivals) == 1 {
		return []string{first, rivals[0] + " cannot be told from it, but is more complex"}
	} else if len(rivals) > 1 {
		return []string{first, spell.Count(len(rivals), "more complex model") + " cannot be told from it"}
	}
	return []string{first, "it clearly beats every other model"}
}

// picksByFrequency groups a window's verdicts by their pick, the commonest first.
func picksByFrequency(window record.Rows) []record.Rows {
	picks := groupBy(window, "pick")
	slices.SortStableFunc(picks, func(a, b record.Rows) int { return len(b.Cells) - len(a.Cells) })
	return picks
}

// inHowMany says in how many of a window's categories a model was picked.
func inHowMany(picked, window record.Rows) string {
	switch some, all := len(picked.Cells), len(window.Cells); {
	case all == 1:
		return ""
	case some < all:
		return fmt.Sprintf(" in %d of %d categories", some, all)
	case all == 2:
		return " in both categories"
	default:
		return fmt.Sprintf(" in all %d categories", all)
	}
}

func gainOverMNL(picked record.Rows) string {
	gain, stdErr := median(picked, "gain_pct"), picked.Get(0, "gain_se_pct").Float()
	switch {
	case picked.Get(0, "pick").Text == "mnl" || math.IsNaN(gain):
		return ""
	case len(picked.Cells) > 1:
		return fmt.Sprintf(": it gains a median %.2f%% on mnl", gain)
	case math.IsNaN(stdErr):
		return fmt.Sprintf(": it gains %.2f%% on mnl", gain)
	}
	return fmt.Sprintf(": it gains %.2f%% ± %.2f on mnl", gain, stdErr)
}

func windowName(weeks string) string {
	switch weeks {
	case "":
		return "all data"
	case "1":
		return "1 week"
	}
	return weeks + " weeks"
}

// ExtensionNote says that features in Ko & Li's models are not theirs, if a run has features and one of the names is
// such a model.
func ExtensionNote(run record.Run, names ...string) string {
	var extended []string
	for _, model := range []string{"low-rank-halo", "self-attention"} {
		if run.Option("features") != "" && slices.Contains(names, model) {
			extended = append(extended, model)
		}
	}
	if len(extended) == 0 {
		return ""
	}
	return "Features in " + strings.Join(extended, " and ") + " are choicelab's own extension of Ko & Li's model."
}
