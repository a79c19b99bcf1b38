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
	"github.com/choicelab/choicelab/internal/input/table"
)

const (
	transactionsKey = "transactions"
	trainKey        = "in_sample_transactions"
	testKey         = "out_of_sample_transactions"
)

var errNotHotel = fmt.Errorf("the JSON has no %q with %q", transactionsKey, trainKey)

// SniffHotel reads JSON up to its transactions, and returns nil if it has them.
func SniffHotel(r io.Reader) error {
	if found, err := newJSONStream(r).seek(transactionsKey); !found {
		return cmp.Or(err, errNotHotel)
	}
	return nil
}

// readHotel reads the JSON format of Berbeglia, Garassino and Vulcano's hotel data.
func (c *caseReader) readHotel() error {
	if len(c.Options.Features) > 0 || c.Options.Market != "" {
		return errors.New("hotel JSON has only assortments and choices, so it cannot go with --features or --market")
	}
	if err := cmp.Or(c.findHotelLabels(), c.sink.Start(nil)); err != nil {
		return err
	}
	s := newJSONStream(c.JSON)
	category := c.IDs.Verbatim(c.File.Category)
	c.withOutside[category] = true
	lists := map[string]bool{}
	err := s.object("the file", func(key string) error {
		if key == transactionsKey {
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

// findHotelLabels reads the file up to its labels, which may follow the transactions.
func (c *caseReader) findHotelLabels() error {
	again, err := reader.Open(c.Ctx, c.File, c.Options, c.Scratch, nil)
	if err != nil {
		return err
	}
	defer again.Close()
	s := newJSONStream(again.JSON)
	if found, _ := s.seek("product_labels"); !found { // reading the transactions will meet any fault
		return nil
	}
	return c.readHotelLabels(s)
}

func (c *caseReader) readHotelLabels(s *jsonStream) error {
	text, err := s.value()
	if err != nil {
		return err
	}
	if !utf8.Valid(text) {
		c.Warn(table.GuessedEncoding)
		text, _ = charmap.Windows1252.NewDecoder().Bytes(text) // every byte has a letter
	}
	var labels map[string]string
	if json.Unmarshal(text, &labels) != nil {
		return s.failure(errors.New("product_labels must give each product's name as text"))
	}
	for _, id := range slices.Sorted(maps.Keys(labels)) {
		if product, err := c.hotelProduct([]byte(id)); err == nil {
			c.labels[c.product(product)] = cells.CleanText([]byte(labels[id]))
		}
	}
	return nil
}

func (c *caseReader) readBooking(s *jsonStream, category uint64, test bool) error {
	text, err := s.value()
	if err != nil {
		return err
	}
	if err := c.Count(); err != nil {
		return err
	}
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

func (c *caseReader) parseBooking(text []byte) (*rawCase, error) {
	var booking struct {
		Offered []json.RawMessage `json:"offered_products"`
		Product json.RawMessage   `json:"product"`
	}
	if json.Unmarshal(text, &booking) != nil || booking.Offered == nil || booking.Product == nil {
		return nil, reader.BadRowf(`a transaction needs a list "offered_products" and a "product"`)
	}
	offered := []uint64{c.noPurchase}
	for _, id := range booking.Offered {
		code, err := c.hotelProduct(id)
		if err != nil {
			return nil, err
		}
		offered = append(offered, c.product(code))
	}
	slices.Sort(offered)
	k := &rawCase{shopper: cells.NoCode, rows: 1}
	for _, product := range slices.Compact(offered) {
		k.offers = append(k.offers, bareOffer(product))
	}
	chosen, err := c.hotelProduct(booking.Product)
	if err != nil {
		return nil, err
	}
	return k, c.choose(k, c.product(chosen), cells.One)
}

// hotelProduct reads an id, which is a whole number, in quotes or not. Product 0 is no-purchase.
func (c *caseReader) hotelProduct(value []byte) (uint64, error) {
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
