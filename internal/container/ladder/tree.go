package ladder

import (
	"bytes"
	"crypto/sha256"
	"hash"
	"io"
	"io/fs"
	"sync"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/endpoint"
	"github.com/mispstamp/mispstamp/internal/fault"
)

var errListedTwice = fault.Hint(
	errors.New("it is listed more than once, and would need other stamps each time"),
	"give each listing a copy of its own")

// tree is the files of the output, by the names of the input's. It is safe for concurrent use.
type tree struct {
	files    *endpoint.Tree
	places   *places
	isShared map[string]bool // it is made more than once, and must come out the same

	mutex   sync.Mutex
	records map[string]*record
}

// record is what became of a file.
type record struct {
	oldSize, newSize int64
	moves            map[int64]int64 // where the ends of its ranges now lie; nil if it was copied
	digest           []byte          // of its new bytes, if it is shared and has been written
}

// begin returns the record and the sink for a file that is spliced. If it has been begun before, the sink only checks
// that it comes out the same.
func (t *tree) begin(name string, original *file) (*record, *fileSink) {
	made := &record{oldSize: original.Size(), moves: map[int64]int64{}}
	sink := &fileSink{files: t.files, path: t.places.of(name), original: original.info}
	sink.first = t.record(name, made, original)
	sink.isRepeat = sink.first != made
	if t.isShared[name] {
		sink.digest = sha256.New()
	}
	return made, sink
}

// record notes a file, and returns the first record that it has had.
func (t *tree) record(name string, made *record, original *file) *record {
	t.mutex.Lock()
	defer t.mutex.Unlock()
	if t.records[name] == nil {
		t.records[name] = made
		t.files.Expect(t.places.of(name), original.version)
	}
	return t.records[name]
}

// copy writes a file as it is.
func (t *tree) copy(name string, original *file) error {
	t.record(name, &record{oldSize: original.Size(), newSize: original.Size()}, original)
	return t.write(name, original.content, original.info)
}

func (t *tree) write(name string, bytes content, original fs.FileInfo) error {
	sink := &fileSink{files: t.files, path: t.places.of(name), original: original}
	defer sink.abandon()
	var buffer []byte
	if bytes.memory == nil {
		buffer = make([]byte, blockSize)
	}
	for offset := int64(0); offset < bytes.Size(); {
		block, err := bytes.block(offset, buffer)
		if err != nil {
			return err
		}
		if _, err := sink.Write(block); err != nil {
			return err
		}
		offset += int64(len(block))
	}
	return sink.Close()
}

// fileSink writes one file of a tree, which it creates with the first bytes.
type fileSink struct {
	files    *endpoint.Tree
	path     string
	original fs.FileInfo // or nil
	to       io.WriteCloser

	digest     hash.Hash // nil unless the file is shared
	first      *record   // the one that keeps its digest
	isRepeat   bool
	errDiffers error
}

func (s *fileSink) Write(data []byte) (n int, err error) {
	if s.digest != nil {
		_, _ = s.digest.Write(data) // a hash cannot fail
	}
	if s.isRepeat {
		return len(data), nil
	}
	if s.to == nil {
		if s.to, err = s.files.Create(s.path, s.original); err != nil {
			s.to = nil
			return 0, err
		}
	}
	if len(data) > 0 {
		n, err = s.to.Write(data)
	}
	return n, fault.InFile(s.path, err)
}

func (s *fileSink) Close() error {
	if _, err := s.Write(nil); err != nil { // it may be empty
		return err
	}
	if s.digest != nil {
		sum := s.digest.Sum(nil)
		if s.first.digest != nil && !bytes.Equal(sum, s.first.digest) {
			return s.errDiffers
		}
		s.first.digest = sum
	}
	to := s.to
	s.to = nil
	if to == nil {
		return nil
	}
	return fault.InFile(s.path, to.Close())
}

// abandon closes a file that may not have been finished. The receiver may be nil.
func (s *fileSink) abandon() {
	if s != nil && s.to != nil {
		_ = s.to.Close() // the run has failed
		s.to = nil
	}
}
