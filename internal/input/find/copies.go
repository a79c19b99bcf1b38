package find

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"path"

	"github.com/choicelab/choicelab/internal/input"
	"github.com/choicelab/choicelab/internal/input/unpack"
)

// headBytes is how much of two files is compared before anything more is read.
const headBytes = 4 << 10

// ignoreCopies keeps any data from being counted twice, as it would be from a zip beside its unpacked copy.
// Of equal files it keeps the first that is not in a zip, since that is faster to read.
func ignoreCopies(ctx context.Context, files []found) error {
	c := comparer{ctx: ctx, heads: map[*found]head{}}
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
				head, err := c.head(f)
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
					return fmt.Errorf("%s and %s are named as the same part of IRI's data, but differ: "+
						"keep one of them out of the inputs",
						other.Name(), f.Name())
				}
			}
			if f.Ignored != "" {
				continue
			}
			earlier[identity] = append(earlier[identity], f)

			stem := path.Join(path.Dir(f.SlashedName()), f.Stem())
			if other := inFolder[stem]; other != nil && other.Kind == f.Kind && f.Kind != input.Stub && (!f.named || !other.named) {
				return fmt.Errorf("%s and %s look like one table saved twice: "+
					"name the one to read with --input, or both if they differ",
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

// comparer tells which files have the same content. It reads each file's head only once.
type comparer struct {
	ctx   context.Context
	heads map[*found]head
}

// head is what the start of a file shows. Files whose heads differ are no copies.
type head struct {
	sum        uint32
	compressed bool // by gzip or zstd, so that the content's size is not known
}

func (c *comparer) head(f *found) (head, error) {
	if h, known := c.heads[f]; known {
		return h, nil
	}
	content, err := unpack.Open(c.ctx, f.File, nil)
	if err != nil {
		return head{}, input.Locate(f.File, err)
	}
	defer content.Close()
	hash := crc32.NewIEEE()
	_, _ = io.CopyN(hash, content, headBytes) // if the file breaks off, reading its rows will name the line
	c.heads[f] = head{hash.Sum32(), content.Compressed}
	return c.heads[f], c.ctx.Err()
}

// same compares two files byte by byte, if their heads and sizes agree. A checksum would not do,
// since a false match would leave a file out without a word.
func (c *comparer) same(a, b *found) (bool, error) {
	headA, errA := c.head(a)
	headB, errB := c.head(b)
	sizesDiffer := a.unpacked != b.unpacked && !headA.compressed && !headB.compressed
	if err := cmp.Or(errA, errB); err != nil || headA.sum != headB.sum || sizesDiffer {
		return false, err
	}
	first, err := unpack.Open(c.ctx, a.File, nil)
	if err != nil {
		return false, input.Locate(a.File, err)
	}
	defer first.Close()
	second, err := unpack.Open(c.ctx, b.File, nil)
	if err != nil {
		return false, input.Locate(b.File, err)
	}
	defer second.Close()
	return sameBytes(first, second), c.ctx.Err()
}

// sameBytes reports whether two readers give the same bytes, and then both end or both break off.
func sameBytes(a, b io.Reader) bool {
	const blockBytes = 64 << 10
	ended := func(err error) bool { return errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) }
	blockA, blockB := make([]byte, blockBytes), make([]byte, blockBytes)
	for {
		sizeA, errA := io.ReadFull(a, blockA)
		sizeB, errB := io.ReadFull(b, blockB)
		if !bytes.Equal(blockA[:sizeA], blockB[:sizeB]) {
			return false
		}
		if errA != nil || errB != nil {
			return ended(errA) == ended(errB)
		}
	}
}
