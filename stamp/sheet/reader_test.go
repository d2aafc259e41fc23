package sheet_test

import (
	"encoding/binary"
	"fmt"
	"io"
	"strings"
	"testing"
	"testing/iotest"
	"unicode/utf16"

	"github.com/mispstamp/mispstamp/stamp/sheet"
	"github.com/pkg/errors"
)

func inUTF16(order binary.AppendByteOrder, text string) string {
	var b []byte
	for _, unit := range utf16.Encode([]rune(text)) {
		b = order.AppendUint16(b, unit)
	}
	return string(b)
}

// readAll gives each row as its line, its in cell, its out list and its unnamed cell.
func readAll(r io.Reader) (string, error) {
	rows := sheet.NewReader(r, "in", "out")
	var all []string
	for {
		row, err := rows.Next()
		if errors.Is(err, io.EOF) {
			return strings.Join(all, " "), nil
		}
		in, inErr := row.Text("in")
		out, outErr := row.List("out")
		plain, plainErr := row.Text("")
		for _, err := range []error{err, inErr, outErr, plainErr} {
			if err != nil {
				return "", err
			}
		}
		all = append(all, fmt.Sprintf("%d:%s%s%v", row.Line, plain, in, out))
	}
}

var taken = []struct{ name, text, want string }{
	{"nothing", "", ""},
	{"commas", "in,out\na,b\nc,d", "2:a[b] 3:c[d]"},
	{"semicolons", "in;out\n1,5;b\n", "2:1,5[b]"},
	{"tabs", "x\tin\tout\n\t\tb\n", "2:[b]"},
	{"declared separator", "sep=|\nin|out\na,;|b\n", "3:a,;[b]"},
	{"quotes", "\"in\", \"out\"\n \"a,\"\"b\"\"\" ,5\" disk\n", `2:a,"b"[5" disk]`},
	{"line break in a cell", "in,out\n\"a\nb\",c\nd,e\n", "2:a\nb[c] 4:d[e]"},
	{"line endings", "in,out\r\na,b\rc,d\r\r\ne,f\r", "2:a[b] 3:c[d] 4:e[f]"},
	{"UTF-8 mark", "\uFEFFin,out\né,b\n", "2:é[b]"},
	{"UTF-16LE mark", inUTF16(binary.LittleEndian, "\uFEFFin,out\r\né,b\r\n"), "2:é[b]"},
	{"UTF-16BE mark", inUTF16(binary.BigEndian, "\uFEFFin,out\né,b\n"), "2:é[b]"},
	{"UTF-16LE", inUTF16(binary.LittleEndian, "in,out\né,b\n"), "2:é[b]"},
	{"UTF-16BE", inUTF16(binary.BigEndian, "in,out\né,b\n"), "2:é[b]"},
	{"UTF-32", "\xFF\xFE\x00\x00a\x00\x00\x00", "1:a[]"},
	{"spaces and case", " IN ,\u00A0Out\n\u00A0a b , c\u200B\n", "2:a b[c]"},
	{"title with one mark", "In, at last\n\nin,out\na,b\n", "4:a[b]"},
	{"empty, short and padded rows", "in,out\n\n,\na\nb,c,,\n", "4:a[] 5:b[c]"},
	{"joined files", "in,out\na,b\n\uFEFFin,out\nc,d\n", "2:a[b] 4:c[d]"},
	{"code page in unused text", "caf\xE9\nin,note\na,caf\xE9\n", "3:a[]"},
	{"repeated column", "out,out\na,b\n", "2:[a b]"},
	{"one column", "in\n1,5\n", "2:1,5[]"},
	{"no header", "1,5\n\n\"2,5\";;\n", "1:1,5[] 3:2,5[]"},
	{"Markdown fence", "```csv\nin,out\na,b\n```\n", "3:a[b]"},
	{"aligned", "n   in    out   x\n1   a b   c\n2         d\n30000  e     f\n", "2:a b[c] 3:[d] 4:e[f]"},
	{"JSON number", `{"In":18446744073709551615,"out":1.50}`, "1:18446744073709551615[1.50]"},
	{"JSON scalars", "// jobs\n{\"in\":null,\"out\":[true,\" a \",2]}\n\n{}\n{\"in\":false}", "2:[true a 2] 5:false[]"},
	{"JSON nested but unused", `{"x":{"in":[1,{}]},"y":[],"in":"a"}`, "1:a[]"},
}

var refused = []struct{ name, text, want string }{
	{"code page", "in\ncaf\xE9\n", `line 2: "caf\xe9" is not valid UTF-8; save the file as UTF-8`},
	{"code page in JSON", "{\"in\":\"caf\xE9\"}", "is not valid UTF-8"},
	{"open quote", "in,out\n\"a,b\nc,d\n", "line 2: a quote is not closed"},
	{"extra cell", "in,out\n1,5,b\n", `line 2: "b" is beyond the 2 columns of the header on line 1`},
	{"two values", `{"in":"a","IN":"b"}`, `line 1: in has several values, such as "a" and "b"`},
	{"nested", `{"in":{"a":1}}`, "line 1: in holds nested JSON"},
	{"cut JSON", "{\"in\":1}\n{\"in\":", `line 2: "{\"in\":" is not one whole JSON object (unexpected EOF)`},
	{"two objects", `{"in":1}{"in":2}`, "more follows the object"},
	{"JSON array", "[\n{\"in\":1}\n]", "line 1: this is a JSON array"},
	{"workbook", "PK\x03\x04", "save the sheet as CSV"},
	{"binary", "\x00\x00\x00\x18ftypisom", "this is not text"},
}

func TestReaderTakes(t *testing.T) {
	for _, c := range taken {
		t.Run(c.name, func(t *testing.T) {
			if got, err := readAll(strings.NewReader(c.text)); err != nil || got != c.want {
				t.Errorf("got %q, %v; want %q", got, err, c.want)
			}
		})
	}
}

func TestReaderRefuses(t *testing.T) {
	for _, c := range refused {
		t.Run(c.name, func(t *testing.T) {
			if got, err := readAll(strings.NewReader(c.text)); err == nil || !strings.Contains(err.Error(), c.want) {
				t.Errorf("got %q, %v; want an error with %q", got, err, c.want)
			}
		})
	}
}

func TestLineLimit(t *testing.T) {
	longest := "in\n" + strings.Repeat("x", 1<<20)
	if _, err := readAll(strings.NewReader(longest + "\r\n")); err != nil {
		t.Errorf("at the limit: %v", err)
	}
	for _, excess := range []string{"x\n", "xxxxxxxx\n"} {
		const want = "line 2 is longer than the limit of 1 MiB"
		if _, err := readAll(strings.NewReader(longest + excess)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("with %q more: got %v; want %q", excess, err, want)
		}
	}
}

func TestLongFileInSmallReads(t *testing.T) {
	text := "in,out\r\n" + strings.Repeat("a,b\r\n", 999) + "y,z"
	got, err := readAll(iotest.OneByteReader(strings.NewReader(text)))
	if err != nil || !strings.HasSuffix(got, " 1000:a[b] 1001:y[z]") {
		t.Errorf("got …%q, %v", got[max(0, len(got)-30):], err)
	}
}

func TestReadErrorIsNoEnd(t *testing.T) {
	text := strings.NewReader(strings.Repeat("a\n", 1000))
	if _, err := readAll(io.MultiReader(text, iotest.ErrReader(io.ErrClosedPipe))); !errors.Is(err, io.ErrClosedPipe) {
		t.Errorf("got %v; want the reader's error", err)
	}
}

func FuzzReader(f *testing.F) {
	for _, c := range append(taken, refused...) {
		f.Add(c.text)
	}
	f.Fuzz(func(t *testing.T, text string) {
		whole, err := readAll(strings.NewReader(text))
		pieces, piecesErr := readAll(iotest.OneByteReader(strings.NewReader(text)))
		if whole != pieces || fmt.Sprint(err) != fmt.Sprint(piecesErr) {
			t.Errorf("in one read: %q, %v; byte by byte: %q, %v", whole, err, pieces, piecesErr)
		}
	})
}
