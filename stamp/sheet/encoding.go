package sheet

import (
	"bufio"
	"bytes"
	"io"

	"github.com/pkg/errors"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// sniffLength reaches past a title in another script, to the digits and separators that give UTF-16 away.
const sniffLength = 1024

// decode returns r as UTF-8. Text in a code page passes as it is, since nothing tells which page it is.
func decode(r io.Reader) (io.Reader, error) {
	buffered := bufio.NewReader(r)
	head, err := buffered.Peek(sniffLength)
	if err != nil && !errors.Is(err, io.EOF) {
		return nil, errors.WithStack(err)
	}
	begins := func(magic string) bool { return bytes.HasPrefix(head, []byte(magic)) }
	var zeros [2]int // at even and at odd offsets
	for i, b := range head {
		if b == 0 {
			zeros[i%2]++
		}
	}
	// With no mark, UTF-16 shows by its digits and separators: at least a quarter of the high bytes are zero, and far
	// fewer of the low ones.
	isHighByte := func(parity int) bool { return zeros[parity] > len(head)/8 && zeros[parity] > 4*zeros[1-parity] }
	switch {
	case begins("PK\x03\x04"), begins("\xD0\xCF\x11\xE0"):
		return nil, errors.New("this is a workbook or an archive, not text; save the sheet as CSV")
	case begins("\xFF\xFE\x00\x00"), begins("\x00\x00\xFE\xFF"):
		return utf32.UTF32(utf32.LittleEndian, utf32.UseBOM).NewDecoder().Reader(buffered), nil
	case begins("\xFF\xFE"), begins("\xFE\xFF"), isHighByte(1):
		return unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewDecoder().Reader(buffered), nil
	case isHighByte(0):
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM).NewDecoder().Reader(buffered), nil
	case zeros[0]+zeros[1] > 0:
		return nil, errors.New("this is not text; give CSV or JSON Lines")
	}
	return buffered, nil
}
