package cells

import (
	"fmt"
	"math"
	"strconv"
)

// FirstTextCode is where the codes of text start. A code stands for an id in a tally.
// An id of up to 18 digits is its own code, so that IRI's files need no dictionary.
const FirstTextCode = 1 << 63

// Dictionary gives ids their codes.
type Dictionary struct {
	codes map[string]uint64
	texts []string
}

// Code returns the code of a clean id.
func (d *Dictionary) Code(id string) (uint64, error) {
	if n, ok := Digits([]byte(id)); ok {
		return n, nil
	}
	if len(d.texts) > MaxIDs {
		return 0, fmt.Errorf("the file has more than the limit of %d distinct ids", MaxIDs)
	}
	return d.Verbatim(id), nil
}

// Verbatim gives a code to a name that must keep its spelling, even if that is 007.
func (d *Dictionary) Verbatim(name string) uint64 {
	code, known := d.codes[name]
	if !known {
		if d.codes == nil {
			d.codes = map[string]uint64{}
		}
		code = FirstTextCode + uint64(len(d.texts))
		d.codes[name], d.texts = code, append(d.texts, name)
	}
	return code
}

// ID returns the id that has a code.
func (d *Dictionary) ID(code uint64) string {
	if code < FirstTextCode {
		return strconv.FormatUint(code, 10)
	}
	return d.texts[code-FirstTextCode]
}

// NoCode stands for an id that is not known.
const NoCode = math.MaxUint64
