package find

import (
	"context"
	"fmt"
	"hash/crc32"
	"io"
	"math"
	"path"

	"github.com/choicelab/choicelab/internal/input"
	"github.com/choicelab/choicelab/internal/input/unpack"
)

// headBytes is how much of two files is compared before anything more is read.
const headBytes = 4 << 10

// ignoreCopies keeps any data from being counted twice, as it would be from a zip beside its unpacked copy.
// Of equal files it keeps the first that is not in a zip, since that is faster to read.
func ignoreCopies(ctx context.Context, files []found) error {
	c := comparer{ctx: ctx, digests: map[digestKey]digest{}}
	earlier := map[string][]*found{}
	inFolder := map[string]*found{}
	for _, zipped := range []bool{false, true} {
		for i := range files {
			f := &files[i]
			if f.Ignored != "" || (f.Entry != "") != zipped {
				continue
			}
			identity, unique := f.identity()
			if f.hasCategory && !unique {
				head, err := c.digest(f, headBytes)
				if err != nil {
					return err
				}
				identity = fmt.Sprint(head.sum)
			}
			if !unique {
				identity += "/" + f.Folders + "/" + f.folderCategory
			}
			for _, other := range earlier[identity] {
				same, err := c.same(f, other)
				switch {
				case err != nil:
					return err
				case same:
					f.Ignored = reasonCopy + other.Name()
				case unique:
					return fmt.Errorf("%s and %s are named as the same part of IRI's data, but differ: keep one of them out of the inputs",
						other.Name(), f.Name())
				}
			}
			if f.Ignored != "" {
				continue
			}
			earlier[identity] = append(earlier[identity], f)

			stem := path.Join(path.Dir(f.SlashedName()), f.Stem())
			if other := inFolder[stem]; other != nil && other.Kind == f.Kind && f.Kind != input.Stub && (!f.named || !other.named) {
				return fmt.Errorf("%s and %s look like one table saved twice: name the one to read with --input, or both if they differ",
					other.Name(), f.Name())
			}
			inFolder[stem] = f
		}
	}
	return nil
}

// identity is equal for files that may be copies. It is unique if no two different files should have it.
func (f *found) identity() (identity string, unique bool) {
	if name := input.ParseIRIName(f.Base()); name.Kind == f.Kind && f.Kind != input.Stub {
		return fmt.Sprint(name), true
	}
	if partName.MatchString(f.Stem()) { // which says nothing without its folder
		return string(f.Kind) + "/" + f.tableName() + "/" + f.Stem(), false
	}
	return string(f.Kind) + "/" + f.Category, false
}

type comparer struct {
	ctx     context.Context
	digests map[digestKey]digest
}

type digestKey struct {
	file  *found
	limit int64
}

// digest has the checksum that zips use, so that a whole entry's is known without unpacking it.
type digest struct {
	sum        uint32
	compressed bool // by gzip or zstd, so that the content's size is not known
}

// same compares the content of two files, in full only where their heads and sizes agree.
func (c *comparer) same(a, b *found) (bool, error) {
	for _, limit := range []int64{headBytes, math.MaxInt64} {
		first, err := c.digest(a, limit)
		if err != nil {
			return false, err
		}
		second, err := c.digest(b, limit)
		if err != nil {
			return false, err
		}
		if first.sum != second.sum || a.unpacked != b.unpacked && !first.compressed && !second.compressed {
			return false, nil
		}
	}
	return true, nil
}

func (c *comparer) digest(f *found, limit int64) (digest, error) {
	if d, known := c.digests[digestKey{f, limit}]; known {
		return d, nil
	}
	if head, known := c.digests[digestKey{f, headBytes}]; known && f.Opened != nil && !head.compressed {
		return digest{sum: f.Opened.CRC32}, nil
	}
	content, err := unpack.Open(c.ctx, f.File, nil)
	if err != nil {
		return digest{}, input.Locate(f.File, err)
	}
	defer content.Close()
	hash := crc32.NewIEEE()
	// A file that breaks off is digested up to there. Reading it in earnest will name the line.
	_, _ = io.Copy(hash, io.LimitReader(content, limit))
	d := digest{hash.Sum32(), content.Compressed}
	c.digests[digestKey{f, limit}] = d
	return d, c.ctx.Err()
}
