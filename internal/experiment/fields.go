package experiment

import "slices"

// checkFields puts fields that a Go program has set through the checks of their flags, which also make paths
// absolute and expand the models. Those that it has left zero get their defaults.
func (e *Experiment) checkFields() error {
	for _, o := range Options() {
		values := o.get(e)
		if o.Name != "models" && slices.Equal(values, o.get(&Experiment{})) {
			values = o.get(Default())
		}
		if len(values) > 0 && o.Shape != Pairs { // pairs are checked where they are used
			if err := e.set(o, values, false); err != nil {
				return err
			}
		}
	}
	return nil
}
