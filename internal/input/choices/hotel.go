package choices

import (
	"bytes"
	"cmp"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"slices"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"

	"github.com/choicelab/choicelab/internal/input/cells"
	"github.com/choicelab/choicelab/internal/input/reader"
)

const (
	transactionsKey = "transactions"
	trainKey        = "in_sample_transactions"
	testKey         = "out_of_sample_transactions"
)

var errNotHotel = fmt.Errorf("the JSON has no %q with %q", transactionsKey, trainKey)

// SniffHotel reads JSON up to its transactions, and returns nil if it has them.
func SniffHotel(r io.Reader) error {
	found := errors.New("found")
	s := newJSONStream(r)
	err := s.object("the file", func(key string) error {
		if key == transactionsKey {
			return found
		}
		return s.skip()
	})
	if errors.Is(err, found) {
		return nil
	}
	return cmp.Or(err, errNotHotel)
}

// readHotel reads the JSON format of Berbeglia, Garassino and Vulcano's hotel data.
func (c *gatherer) readHotel() error {
	s := newJSONStream(c.JSON)
	category := c.IDs.Verbatim(c.File.Category)
	lists := map[string]bool{}
	err := s.object("the file", func(key string) error {
		switch key {
		case "product_labels":
			return c.readHotelLabels(s)
		case transactionsKey:
			return s.object(key, func(key string) error {
				if key != trainKey && key != testKey {
					return s.skip()
				}
				if lists[key] {
					return s.failure(fmt.Errorf("%q is given twice", key))
				}
				lists[key] = true
				return s.container('[', ']', key, func() error { return c.readBooking(s, category, key == testKey) })
			})
		}
		return s.skip()
	})
	switch {
	case err != nil:
		return err
	case !lists[trainKey]:
		return errNotHotel
	}
	c.Report.GivenSplit = lists[testKey]
	return s.end()
}

func (c *gatherer) readHotelLabels(s *jsonStream) error {
	text, err := s.value()
	if err != nil {
		return err
	}
	if !utf8.Valid(text) {
		c.Warn(reader.GuessedEncoding)
		text, _ = charmap.Windows1252.NewDecoder().Bytes(text) // every byte has a letter
	}
	var labels map[string]string
	if json.Unmarshal(text, &labels) != nil {
		return s.failure(errors.New("product_labels must give each product's name as text"))
	}
	for _, id := range slices.Sorted(maps.Keys(labels)) {
		if product, err := c.hotelProduct([]byte(id)); err == nil {
			c.labels[product] = cells.CleanText([]byte(labels[id]))
		}
	}
	return nil
}

func (c *gatherer) readBooking(s *jsonStream, category uint64, test bool) error {
	text, err := s.value()
	if err != nil {
		return err
	}
	c.Report.RowsRead++
	k, err := c.parseBooking(text)
	if err == nil {
		k.category, k.test = category, test
		err = c.add(k)
	}
	if err == nil {
		return nil
	}
	var compact bytes.Buffer
	_ = json.Compact(&compact, text) // the decoder has checked it
	return c.Reject(s.line()-int64(bytes.Count(text, []byte("\n"))), err, compact.String())
}

func (c *gatherer) parseBooking(text []byte) (caseRecord, error) {
	var booking struct {
		Offered []json.RawMessage `json:"offered_products"`
		Product json.RawMessage   `json:"product"`
	}
	if json.Unmarshal(text, &booking) != nil || booking.Offered == nil || booking.Product == nil {
		return caseRecord{}, reader.BadRowf(`a transaction needs a list "offered_products" and a "product"`)
	}
	k := caseRecord{count: cells.One, rows: 1, offered: []uint64{c.noPurchase}}
	var err error
	for _, id := range booking.Offered {
		if k.chosen, err = c.hotelProduct(id); err != nil {
			return k, err
		}
		k.offered = append(k.offered, k.chosen)
	}
	k.chosen, err = c.hotelProduct(booking.Product)
	return k, err
}

// hotelProduct reads an id, which is a whole number, in quotes or not. Product 0 is no-purchase.
func (c *gatherer) hotelProduct(value []byte) (uint64, error) {
	code, ok := cells.Digits(value)
	if !ok {
		id, _ := cells.CleanID(bytes.Trim(value, `"`), true) // what it refuses is no number either
		code, ok = cells.Digits([]byte(id))
	}
	switch {
	case !ok:
		return 0, reader.BadRowf("a product is %.60s, want a whole number", value)
	case code == 0:
		return c.noPurchase, nil
	}
	return code, nil
}
