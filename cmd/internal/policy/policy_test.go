package policy

import (
	"bytes"
	"maps"
	"path/filepath"
	"reflect"
	"strings"
	"testing"
	"time"

	"github.com/pkg/errors"
	"golang.org/x/text/encoding/unicode"

	"github.com/mispstamp/mispstamp/internal/storage"
	"github.com/mispstamp/mispstamp/internal/testutil/mediatest"
	"github.com/mispstamp/mispstamp/internal/testutil/oracle"
	"github.com/mispstamp/mispstamp/media"
	"github.com/mispstamp/mispstamp/stamp"
	"github.com/mispstamp/mispstamp/stamp/verify"
)

const sample = `# The order of 12 July
scale = "posix"
not-before = 2022-07-12 09:00:00Z
require-lock = true
tolerance = "5ms"
max-gap = 1.5
max-drift = "100ppm"
ignore = ["speed", "klv-frozen"]
`

// applied returns the options that a policy gives beside a command line.
func applied(t *testing.T, text string, args ...string) (options media.Options, err error) {
	t.Helper()
	set := verifyFlags(&options)
	if err := set.Parse(args); err != nil {
		t.Fatal(err)
	}
	p, err := Read(t.Context(), storage.Config{}, oracle.Write(t, "order.toml", []byte(text)))
	if err == nil {
		err = p.Apply(set, &options)
	}
	return options, err
}

func TestHoweverItIsSaved(t *testing.T) {
	crlf := strings.ReplaceAll(sample, "\n", "\r\n")
	wide, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String(crlf)
	if err != nil {
		t.Fatal(err)
	}
	nine, err := stamp.ParseTime("2022-07-12T09:00:00Z")
	if err != nil {
		t.Fatal(err)
	}
	want := verify.Policy{
		NotBefore: nine, RequireLock: true, MaxGap: 1500 * time.Millisecond, MaxDrift: new(100e-6), Binding: true,
		Severities: map[verify.Code]verify.Severity{verify.Speed: verify.Ignored, verify.KLVFrozen: verify.Ignored},
	}
	for name, text := range map[string]string{
		"plain": sample, "CRLF": crlf, "BOM": "\uFEFF" + crlf, "UTF-16": wide,
		"no last newline": strings.TrimSpace(sample),
	} {
		got, err := applied(t, text)
		isRight := reflect.DeepEqual(got.Policy, want) && got.Scale == stamp.POSIX &&
			got.Tolerance == 5*time.Millisecond
		if err != nil || !isRight {
			t.Errorf("%s: got %+v, %v", name, got, err)
		}
	}
}

func TestTheCommandLineWins(t *testing.T) {
	got, err := applied(t, sample, "--tolerance=1ms", "--require-lock=false", "--error=speed")
	if err != nil || got.Tolerance != time.Millisecond || got.Policy.RequireLock || got.Scale != stamp.POSIX {
		t.Errorf("got %+v, %v", got, err)
	}
	want := map[verify.Code]verify.Severity{verify.Speed: verify.Error, verify.KLVFrozen: verify.Ignored}
	if !maps.Equal(got.Policy.Severities, want) {
		t.Errorf("got %v", got.Policy.Severities)
	}
}

func TestFilesAreBesideThePolicy(t *testing.T) {
	got, err := applied(t, `against = "sources"`)
	if err != nil || !filepath.IsAbs(got.Against) || filepath.Base(got.Against) != "sources" {
		t.Errorf("got %q, %v", got.Against, err)
	}
}

func TestMistakesAreRefusedWithTheirLine(t *testing.T) {
	for text, want := range map[string]string{
		"strict = true\r\n\r\nmax_gap = 1":  `line 3: there is no key "max_gap"; the nearest is max-gap`,
		"\uFEFFlock = true":                 `line 1: there is no key "lock"; the nearest is require-lock`,
		"[verify]\nstrict = true":           "line 1: a policy has no tables",
		"\ntolerance = 5ms":                 `line 2: "tolerance = 5ms" is not TOML`,
		"strict = true\nstrict = false":     "line 2: ",
		`require-lock = "yes"`:              "neither true nor false",
		"max-drift = 100":                   "not a share like 100ppm",
		`max-gap = ["1s", "2s"]`:            "line 1: max-gap takes one value",
		"# nothing\n":                       "it has no keys",
		"max-gap = 0":                       "above zero",
		`ignore = "drfit"`:                  "the nearest is drift",
		"ignore = \"gap\"\nerror = \"gap\"": "gap is to be both ignored and error",
		"not-before = 2022-07-12T09:00:00":  "line 1: not-before",

		"not-before = 2022-07-12T09:00:00Z\nnot-after = 2022-07-12T08:00:00Z": "earlier than --not-before",
	} {
		_, err := applied(t, text)
		if !errors.Is(err, media.ErrUsage) {
			t.Errorf("%q: got %v", text, err)
			continue
		}
		mediatest.Mentions(t, err.Error(), "order.toml", want)
	}
}

func FuzzPolicy(f *testing.F) {
	for _, seed := range []string{sample, "\uFEFFa.b = [[1], {c = 2}]\r\n", "[[a]]\n'' = 1_0", "\xFF\xFEa\x00"} {
		f.Add([]byte(seed))
	}
	f.Fuzz(func(t *testing.T, text []byte) {
		entries, err := parse(bytes.NewReader(text))
		if err != nil {
			return
		}
		for _, e := range entries {
			if e.line < 1 || e.line > 1+bytes.Count(text, []byte("\n")) {
				t.Errorf("%q is said to be in line %d", e.key, e.line)
			}
		}
		var options media.Options
		p := Policy{name: "order.toml", entries: entries}
		if err := p.Apply(verifyFlags(&options), &options); err != nil && !errors.Is(err, media.ErrUsage) {
			t.Errorf("it is no error of usage: %v", err)
		}
	})
}
