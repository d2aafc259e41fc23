package report_test

import (
	"bytes"
	"testing"

	"github.com/mispstamp/mispstamp/cmd/internal/report"
	"github.com/mispstamp/mispstamp/internal/testutil/mediatest"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
	"github.com/mispstamp/mispstamp/media"
)

func listOf(t *testing.T, rows []media.Row) string {
	t.Helper()
	var text bytes.Buffer
	list := report.NewRows(&text, report.CSV, false)
	for _, row := range rows {
		if err := list.Write(row); err != nil {
			t.Fatal(err)
		}
	}
	if err := list.Flush(); err != nil {
		t.Fatal(err)
	}
	return oracle.Write(t, "times.csv", text.Bytes())
}

func TestListFromExtract(t *testing.T) {
	rows := mediatest.Extract(t, mediatest.UnevenVideo(t), media.Options{})
	in := oracle.Fixture("h265")
	out := mediatest.Stamped(t, in, "out.mp4", mediatest.Taking(media.Source{List: listOf(t, rows)}))
	mediatest.Equal(t, "counts", mediatest.Uneven(), oracle.Decode(t, out, 0).Counts())

	mediatest.Refused(t, in, "out.mp4", mediatest.Taking(media.Source{List: listOf(t, rows[:29])}), "times.csv", "29")
	extra := rows[29]
	extra.Frame++
	mediatest.Refused(t, in, "out.mp4", mediatest.Taking(media.Source{List: listOf(t, append(rows, extra))}),
		"times.csv", "line 32")
}
