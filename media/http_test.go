package media_test

import (
	"bytes"
	"compress/gzip"
	"compress/zlib"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strconv"
	"sync/atomic"
	"testing"

	"github.com/mispstamp/mispstamp/internal/testutil/mediatest"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
	"github.com/mispstamp/mispstamp/media"
)

// exchange is a request for a file, which a quirk answers.
type exchange struct {
	http.ResponseWriter
	file     []byte
	from, to int // that are asked for, within the file
	isRange  bool
	number   int64 // of the request, from 1
}

type quirk func(e exchange)

func (e exchange) send(status int, body []byte) {
	e.Header().Set("Content-Length", strconv.Itoa(len(body)))
	e.WriteHeader(status)
	_, _ = e.Write(body)
}

func (e exchange) whole() { e.send(http.StatusOK, e.file) }

// part sends a range, with the total that it is given.
func (e exchange) part(from, to int, total string) {
	if !e.isRange {
		e.whole()
		return
	}
	if from >= len(e.file) {
		e.send(http.StatusRequestedRangeNotSatisfiable, nil)
		return
	}
	to = min(to, len(e.file))
	e.Header().Set("Content-Range", fmt.Sprintf("bytes %d-%d/%s", from, to-1, total))
	e.send(http.StatusPartialContent, e.file[from:to])
}

func (e exchange) size() string { return strconv.Itoa(len(e.file)) }

// short sends less than was asked for.
func (e exchange) short(total string) { e.part(e.from, min(e.to, e.from+5000), total) }

func (e exchange) compressed(coding string, data []byte) []byte {
	var out bytes.Buffer
	var w io.WriteCloser = gzip.NewWriter(&out)
	if coding == "deflate" {
		w = zlib.NewWriter(&out)
	}
	_, _ = w.Write(data)
	_ = w.Close()
	e.Header().Set("Content-Encoding", coding)
	e.Header().Set("ETag", `W/"1-gzip"`)
	return out.Bytes()
}

// afterFirst has a quirk begin with the second request.
func afterFirst(later quirk) quirk {
	return func(e exchange) {
		if e.number == 1 {
			e.short(e.size())
		} else {
			later(e)
		}
	}
}

func serveWith(t *testing.T, path string, answer quirk) string {
	var requests atomic.Int64
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		file, err := os.ReadFile(filepath.Join(filepath.Dir(path), r.URL.Path))
		if err != nil {
			http.NotFound(w, r)
			return
		}
		e := exchange{ResponseWriter: w, file: file, number: requests.Add(1)}
		last := len(file) - 1
		n, _ := fmt.Sscanf(r.Header.Get("Range"), "bytes=%d-%d", &e.from, &last)
		e.isRange = n > 0
		e.to = min(last+1, len(file))
		w.Header().Set("ETag", `"1"`)
		answer(e)
	}))
	t.Cleanup(server.Close)
	return server.URL + "/" + filepath.Base(path)
}

func servedFiles(t *testing.T) map[string]string {
	const loop = "-stream_loop 7 -i {} -map 0:v -c copy "
	clip := oracle.Fixture("h264")
	const hls = loop + "-hls_time 3 -hls_list_size 0 "
	return map[string]string{
		"ts":        oracle.Make(t, "a.ts", loop, clip),
		"mp4":       oracle.Make(t, "a.mp4", loop, clip),
		"faststart": oracle.Make(t, "a.mp4", loop+"-movflags faststart", clip),
		"mkv":       oracle.Make(t, "a.mkv", loop, clip),
		"hls":       oracle.Make(t, "a.m3u8", hls, clip),
		"ranges":    oracle.Make(t, "a.m3u8", hls+"-hls_flags single_file -hls_segment_type fmp4", clip),
	}
}

func TestOddAnswersGiveTheWholeFile(t *testing.T) {
	gzipped := func(e exchange) { e.send(http.StatusOK, e.compressed("gzip", e.file)) }
	quirks := map[string]quirk{
		"no total":           func(e exchange) { e.part(e.from, e.to, "*") },
		"short":              func(e exchange) { e.short(e.size()) },
		"short, no total":    func(e exchange) { e.short("*") },
		"total at first":     afterFirst(func(e exchange) { e.short("*") }),
		"earlier range":      func(e exchange) { e.part(e.from/4096*4096, e.to, e.size()) },
		"later range":        func(e exchange) { e.part(e.from+1, e.to+1, e.size()) },
		"no ranges":          exchange.whole,
		"ranges at first":    afterFirst(exchange.whole),
		"gzip":               gzipped,
		"gzip but for first": afterFirst(gzipped),
		"deflate":            func(e exchange) { e.send(http.StatusOK, e.compressed("deflate", e.file)) },
		"range of gzip": func(e exchange) {
			e.file = e.compressed("gzip", e.file)
			e.short(e.size())
		},
		"gzip of range": func(e exchange) {
			e.Header().Set("Content-Range", fmt.Sprintf("bytes %d-%d/%s", e.from, e.to-1, e.size()))
			e.send(http.StatusPartialContent, e.compressed("gzip", e.file[e.from:e.to]))
		},
		"multipart": func(e exchange) {
			if !e.isRange {
				e.whole()
				return
			}
			const form = "--b\r\nContent-Range: bytes %d-%d/%s\r\n\r\n%s\r\n--b--\r\n"
			e.Header().Set("Content-Type", "multipart/byteranges; boundary=b")
			e.send(http.StatusPartialContent, fmt.Appendf(nil, form, e.from, e.to-1, e.size(), e.file[e.from:e.to]))
		},
	}
	for kind, path := range servedFiles(t) {
		out := "out.ts"
		if kind == "mp4" { // it is spliced from any server, and one with its index first only if that has ranges
			out = "out.mp4"
		}
		want := oracle.Read(t, mediatest.Stamped(t, path, out, mediatest.FromStart()))
		for name, answer := range quirks {
			t.Run(kind+"/"+name, func(t *testing.T) {
				got := oracle.Read(t, mediatest.Stamped(t, serveWith(t, path, answer), out, mediatest.FromStart()))
				if !bytes.Equal(got, want) {
					t.Errorf("its %d bytes are not the %d that the file gives", len(got), len(want))
				}
			})
		}
	}
}

func TestAnswersThatCannotGiveTheFileAreRefused(t *testing.T) {
	files := servedFiles(t)
	for words, answer := range map[string]quirk{
		"changed on the server": afterFirst(func(e exchange) { e.short(e.size() + "0") }),
		"it has changed": afterFirst(func(e exchange) {
			e.send(http.StatusRequestedRangeNotSatisfiable, nil)
		}),
		"compresses it with br": func(e exchange) { e.send(http.StatusOK, e.compressed("br", e.file)) },
		"too soon":              func(e exchange) { e.send(http.StatusOK, e.compressed("gzip", e.file)[:3000]) },
		"another than was asked for": func(e exchange) {
			e.isRange = true
			e.part(0, 5000, e.size())
		},
	} {
		for _, kind := range []string{"ts", "mp4"} {
			_, err := media.Insert(t.Context(), serveWith(t, files[kind], answer), oracle.Temp(t, "out."+kind),
				mediatest.FromStart())
			mediatest.Mentions(t, fmt.Sprint(err), words)
		}
	}
}

func TestPlaylistInAFolderWithASpaceStaysInsideItsRoot(t *testing.T) {
	folder := filepath.Dir(oracle.Make(t, "a.m3u8", "-i {} -c copy", oracle.Fixture("h264")))
	server := httptest.NewServer(http.StripPrefix("/day one", http.FileServer(http.Dir(folder))))
	defer server.Close()
	confined := mediatest.With(mediatest.FromStart(), func(o *media.Options) { o.Root = t.TempDir() })
	mediatest.Stamped(t, server.URL+"/day one/a.m3u8", "out.ts", confined)
}
