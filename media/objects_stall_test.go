package media_test

import (
	"fmt"
	"net/http"
	"slices"
	"testing"
	"time"

	"github.com/pkg/errors"

	"github.com/mispstamp/mispstamp/internal/testutil/mediatest"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
	"github.com/mispstamp/mispstamp/internal/testutil/s3server"
	"github.com/mispstamp/mispstamp/media"
)

func TestObjectThatStallsIsNotJudged(t *testing.T) {
	oracle.Slow(t)
	s := s3server.For(t)
	name := s.Put("a.ts", oracle.Read(t, mediatest.Looped(t, "999")))
	s.Inject(func(r *http.Request) s3server.Fault {
		var from int
		_, _ = fmt.Sscanf(r.Header.Get("Range"), "bytes=%d", &from) // with none, it is answered
		if from > 4<<20 {
			<-r.Context().Done()
		}
		return s3server.None
	})
	_, err := media.Verify(t.Context(), name, media.Options{Timeout: 500 * time.Millisecond})
	if !errors.Is(err, media.ErrTimeout) {
		t.Error(err)
	}
}

// trickle sends an answer in steps, with a pause before each.
type trickle struct{ http.ResponseWriter }

func (w trickle) Write(data []byte) (int, error) {
	for step := range slices.Chunk(data, 4<<10) {
		time.Sleep(50 * time.Millisecond)
		_, _ = w.ResponseWriter.Write(step) // the client tells
		_ = http.NewResponseController(w.ResponseWriter).Flush()
	}
	return len(data), nil
}

func TestSlowObjectIsNoStall(t *testing.T) {
	oracle.Slow(t)
	s := s3server.For(t)
	data := oracle.Read(t, mediatest.Looped(t, "99"))
	name := s.Put("a.ts", data[:188*1000])
	s.Behind(func(w http.ResponseWriter, r *http.Request, next http.Handler) { next.ServeHTTP(trickle{w}, r) })
	report, err := media.Verify(t.Context(), name, media.Options{Timeout: 500 * time.Millisecond})
	if err != nil || report.Frames == 0 {
		t.Errorf("%d frames: %v", report.Frames, err)
	}
}
