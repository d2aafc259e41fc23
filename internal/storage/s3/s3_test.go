package s3_test

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/http/httptest"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/mispstamp/mispstamp/internal/storage/backend"
	"github.com/mispstamp/mispstamp/internal/storage/file"
	"github.com/mispstamp/mispstamp/internal/storage/s3"
	"github.com/mispstamp/mispstamp/internal/testutil/s3server"
	"github.com/mispstamp/mispstamp/internal/warn"
	"github.com/mispstamp/mispstamp/stamp/warning"
)

// The tests of this package also run on a real server, by make check-s3.

const (
	out   = s3server.Root + "/a.ts"
	small = 100
	large = 6 << 20 // two parts
)

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func newBackend(options s3.Options) *s3.Backend {
	options.FirstPause = time.Microsecond
	options.CopyPart = 5 << 20
	return s3.New(options, file.New(nil))
}

func content(size int) []byte { return bytes.Repeat([]byte("frames"), size)[:size] }

// write makes an object, and calls inspect just before it gets its name.
func write(t *testing.T, b *s3.Backend, name string, size int, o backend.WriteOptions, inspect backend.Inspect) error {
	made, err := b.Create(t.Context(), name, o)
	if err != nil {
		return err
	}
	defer made.Abort()
	if _, err := made.Write(content(size)); err != nil {
		return err
	}
	if buffered, ok := made.(backend.Buffered); ok && size > small {
		if err := buffered.Flush(); err != nil {
			return err
		}
	}
	return made.Commit(inspect)
}

func read(t *testing.T, b *s3.Backend, name string) ([]byte, error) {
	source, err := b.Open(t.Context(), name, backend.ReadOptions{})
	if err != nil {
		return nil, err
	}
	defer source.Close()
	return io.ReadAll(source.Stream)
}

// forEachWay runs a test for each series of requests by which an object can be made.
func forEachWay(t *testing.T, test func(*testing.T, *s3server.Server, int, backend.WriteOptions)) {
	for name, options := range map[string]backend.WriteOptions{
		"direct": {}, "hidden": {ReadsBack: true}, "staged": {Mode: backend.Seekable},
	} {
		for _, size := range []int{small, large} {
			t.Run(fmt.Sprint(name, size), func(t *testing.T) { test(t, s3server.For(t), size, options) })
		}
	}
}

// useAll makes every kind of request, and fails the test unless each has its effect.
func useAll(t *testing.T, s *s3server.Server, b *s3.Backend, base string) {
	t.Helper()
	const folder = s3server.Root + "/day 1"
	for _, size := range []int{small, large} {
		options := backend.WriteOptions{Overwrite: true, InPlace: true, ReadsBack: true}
		must(t, write(t, b, folder+"/"+base, size, options, nil))
	}
	got, err := read(t, b, folder+"/"+base)
	must(t, err)
	names, err := b.Files(t.Context(), folder, base[:1])
	must(t, err)
	if !bytes.Equal(got, content(large)) || !slices.Equal(names, []string{base}) || len(s.Keys()) != 1 {
		t.Errorf("%d bytes; it lists %q, and has %q", len(got), names, s.Keys())
	}
}

func hasHeaders(t *testing.T, got, want http.Header) {
	t.Helper()
	for name := range want {
		if got.Get(name) != want.Get(name) {
			t.Errorf("%s is %.80q, want %.80q", name, got.Get(name), want.Get(name))
		}
	}
}

// encryptionOf returns the method and the key that each request which makes an object has named.
func encryptionOf(s *s3server.Server) *[]string {
	var named []string
	s.Behind(func(w http.ResponseWriter, r *http.Request, next http.Handler) {
		query := r.URL.Query()
		isWhole := r.Method == http.MethodPut && !query.Has("uploadId")
		if isWhole || (r.Method == http.MethodPost && query.Has("uploads")) {
			named = append(named, r.Header.Get(encryption)+" "+r.Header.Get(key))
		}
		next.ServeHTTP(w, r)
	})
	return &named
}

const (
	encryption = "X-Amz-Server-Side-Encryption"
	key        = encryption + "-Aws-Kms-Key-Id"
	class      = "X-Amz-Storage-Class"
)

func TestInPlaceKeepsAllButTheBytes(t *testing.T) {
	had := http.Header{
		"Cache-Control": {"private"}, "Content-Disposition": {`attachment; filename="a b.ts"`},
		"Content-Language": {"de"}, "Content-Type": {"video/x-own"}, "Expires": {"Tue, 01 Jan 2030 00:00:00 GMT"},
		"X-Amz-Meta-Mission": {"7"}, "X-Amz-Tagging": {"hold=yes&site=north%20gate"}, class: {"STANDARD_IA"},
	}
	forEachWay(t, func(t *testing.T, s *s3server.Server, size int, options backend.WriteOptions) {
		options.Overwrite = true
		options.InPlace = true
		must(t, write(t, newBackend(s3.Options{}), s.PutWith("a.ts", []byte("old"), had), size, options, nil))
		hasHeaders(t, s.Header("a.ts"), had)
		if !bytes.Equal(s.Get("a.ts"), content(size)) {
			t.Error("it has other bytes")
		}
	})
}

func TestEveryCopyIsEncryptedAsChosenOrAsBefore(t *testing.T) {
	s3server.NeedsFake(t, "a real one would need a key service")
	had := http.Header{encryption: {"aws:kms"}, key: {"old"}}
	forEachWay(t, func(t *testing.T, s *s3server.Server, size int, options backend.WriteOptions) {
		for _, c := range []struct {
			inPlace bool
			chosen  s3.Settings
			want    string
		}{
			{true, s3.Settings{}, "aws:kms old"},
			{true, s3.Settings{Encryption: "AES256"}, "AES256 "},
			{true, s3.Settings{KMSKeyID: "new"}, "aws:kms new"},
			{false, s3.Settings{KMSKeyID: "new"}, "aws:kms new"},
			{false, s3.Settings{}, " "},
		} {
			options.Overwrite = true
			options.InPlace = c.inPlace
			named := encryptionOf(s)
			s.Delete("a.ts")
			b := newBackend(s3.Options{Settings: c.chosen})
			must(t, write(t, b, s.PutWith("a.ts", nil, had), size, options, nil))
			if !slices.Equal(slices.Compact(*named), []string{c.want}) {
				t.Errorf("%+v: got %q", c, *named)
			}
		}
	})
}

func TestOnlyTheFinishedObjectHasTheStorageClass(t *testing.T) {
	forEachWay(t, func(t *testing.T, s *s3server.Server, size int, options backend.WriteOptions) {
		b := newBackend(s3.Options{Settings: s3.Settings{StorageClass: "STANDARD_IA"}})
		must(t, write(t, b, out, size, options, func(temporary string) error {
			hidden, ok := strings.CutPrefix(temporary, s3server.Root+"/")
			if ok && s.Header(hidden).Get(class) == "STANDARD_IA" {
				t.Error("the hidden object has it")
			}
			return nil
		}))
		hasHeaders(t, s.Header("a.ts"), http.Header{class: {"STANDARD_IA"}})
	})
}

func TestOwnMetadataGivesWayToTheUsers(t *testing.T) {
	s := s3server.For(t)
	had := http.Header{"X-Amz-Meta-Notes": {strings.Repeat("n", 1200)}}
	options := backend.WriteOptions{Overwrite: true, InPlace: true}
	options.Metadata = func() string { return strings.Repeat("r", 1000) }
	must(t, write(t, newBackend(s3.Options{}), s.PutWith("a.ts", nil, had), small, options, nil))
	had.Set("X-Amz-Meta-Mispstamp", "-")
	hasHeaders(t, s.Header("a.ts"), had)
}

func TestOneVersionStaysAndHasTheFinalMetadata(t *testing.T) {
	forEachWay(t, func(t *testing.T, s *s3server.Server, size int, options backend.WriteOptions) {
		s.KeepVersions()
		s.PutWith("a.ts", []byte("old"), nil)
		text := "begun"
		options.Overwrite = true
		options.Metadata = func() string { return text }
		must(t, write(t, newBackend(s3.Options{}), out, size, options, func(string) error {
			text = "finished"
			return nil
		}))
		hasHeaders(t, s.Header("a.ts"), http.Header{"X-Amz-Meta-Mispstamp": {"finished"}})
		if !slices.Equal(s.Versions(), []string{"a.ts", "a.ts"}) || !bytes.Equal(s.Get("a.ts"), content(size)) {
			t.Errorf("the versions are %q", s.Versions())
		}
	})
}

func TestSweepLeavesNoVersion(t *testing.T) {
	s := s3server.For(t)
	s.KeepVersions()
	for range 2 {
		s.PutWith(backend.TemporaryPrefix(out)+"killed.tmp", content(small), nil)
	}
	newBackend(s3.Options{}).Sweep(t.Context(), out)
	if left := s.Versions(); len(left) > 0 {
		t.Error(left)
	}
}

func TestWhatMayNotBeDoneIsWarnedOf(t *testing.T) {
	s := s3server.For(t)
	s.KeepVersions()
	s.Inject(func(r *http.Request) s3server.Fault {
		if query := r.URL.Query(); query.Has("tagging") || query.Has("versionId") {
			return s3server.Forbidden
		}
		return s3server.None
	})
	var got []warning.Code
	options := backend.WriteOptions{Overwrite: true, InPlace: true, ReadsBack: true}
	options.Warn = warn.Func(func(w warning.Warning) { got = append(got, w.Code) })
	must(t, write(t, newBackend(s3.Options{}), s.PutWith("a.ts", nil, nil), small, options, nil))
	if !slices.Equal(got, []warning.Code{warning.MetadataDropped, warning.TemporaryKept}) || len(s.Keys()) != 1 {
		t.Errorf("%v; it has %q", got, s.Keys())
	}
}

func TestKeysHaveAnyCharacter(t *testing.T) {
	for _, base := range []string{"a b+c%41&d=é?#;.ts", `a<'">*~$,@[].ts`} {
		useAll(t, s3server.For(t), newBackend(s3.Options{}), base)
	}
}

// edited passes a request on, and changes the body of its answer.
func edited(w http.ResponseWriter, r *http.Request, next http.Handler, edit func([]byte) []byte) {
	answer := httptest.NewRecorder()
	next.ServeHTTP(answer, r)
	maps.Copy(w.Header(), answer.Header())
	body := answer.Body.Bytes()
	if len(body) > 0 && r.Method != http.MethodHead && r.Header.Get("Range") == "" {
		body = edit(body)
		w.Header().Del("Content-Length")
	}
	w.WriteHeader(answer.Code)
	_, _ = w.Write(body) // the client tells
}

func TestKeysHaveWhatXMLCannotHold(t *testing.T) {
	s3server.NeedsFake(t, "it stands in for the way that S3 writes such keys")
	s := s3server.For(t)
	s.Behind(func(w http.ResponseWriter, r *http.Request, next http.Handler) {
		asS3 := strings.NewReplacer("\ufffd", "&#x1b;")
		if r.URL.Query().Get("encoding-type") == "url" {
			const saysSo = "<EncodingType>url</EncodingType><Name>"
			asS3 = strings.NewReplacer("\ufffd", "%1B", "day 1", "day+1", "<Name>", saysSo)
		}
		edited(w, r, next, func(body []byte) []byte { return []byte(asS3.Replace(string(body))) })
	})
	useAll(t, s, newBackend(s3.Options{}), "a\x1b.ts")
}

func TestProxyChangesAcceptEncoding(t *testing.T) {
	s := s3server.For(t)
	s.Behind(func(w http.ResponseWriter, r *http.Request, next http.Handler) {
		if strings.Contains(r.Header.Get("Authorization"), "accept-encoding") {
			s3server.Refuse(w, http.StatusForbidden, "SignatureDoesNotMatch")
			return
		}
		r.Header.Set("Accept-Encoding", "identity,gzip(gfe)")
		edited(w, r, next, func(body []byte) []byte {
			var packed bytes.Buffer
			packer := gzip.NewWriter(&packed)
			_, _ = packer.Write(body) // a buffer takes all
			_ = packer.Close()
			w.Header().Set("Content-Encoding", "gzip")
			return packed.Bytes()
		})
	})
	useAll(t, s, newBackend(s3.Options{}), "a.ts")
}

func TestRequesterPaysForEveryRequest(t *testing.T) {
	s := s3server.For(t)
	s.Inject(func(r *http.Request) s3server.Fault {
		if !strings.Contains(r.Header.Get("Authorization"), "x-amz-request-payer") {
			t.Errorf("%s %s does not", r.Method, r.URL)
		}
		return s3server.None
	})
	useAll(t, s, newBackend(s3.Options{Settings: s3.Settings{RequesterPays: true}}), "a.ts")
}

func TestBucketThatListsOnlyWholeFolders(t *testing.T) {
	s := s3server.For(t)
	s.Behind(func(w http.ResponseWriter, r *http.Request, next http.Handler) {
		if prefix := r.URL.Query().Get("prefix"); prefix != "" && !strings.HasSuffix(prefix, "/") {
			s3server.Refuse(w, http.StatusBadRequest, "InvalidRequest")
			return
		}
		next.ServeHTTP(w, r)
	})
	b := newBackend(s3.Options{})
	s.Put("day 1/"+backend.TemporaryPrefix("a.ts")+"killed.tmp", content(small))
	useAll(t, s, b, "a.ts")
	s.Put("day 1/b.ts", content(small))
	b.Sweep(t.Context(), s3server.Root+"/day 1/a.ts")
	if len(s.Keys()) != 2 {
		t.Errorf("the sweep leaves %q", s.Keys())
	}
}

func TestDirectoryBucketTakesASessionAndNoMD5(t *testing.T) {
	s3server.NeedsFake(t, "it has no directory buckets")
	const name = "footage--use1-az4--x-s3"
	s := s3server.For(t)
	s.Behind(func(w http.ResponseWriter, r *http.Request, next http.Handler) {
		r.URL.Path = strings.Replace(r.URL.Path, name, s3server.Bucket, 1)
		isUpload := r.Method == http.MethodPut
		switch {
		case r.URL.Query().Has("session"):
			fmt.Fprint(w, `<CreateSessionResult><Credentials><SessionToken>express</SessionToken>
				<AccessKeyId>a</AccessKeyId><SecretAccessKey>b</SecretAccessKey>
				<Expiration>2999-01-01T00:00:00Z</Expiration></Credentials></CreateSessionResult>`)
		case r.Header.Get("X-Amz-S3session-Token") != "express":
			s3server.Refuse(w, http.StatusForbidden, "AccessDenied")
		case r.Header.Get("Content-Md5") != "", isUpload && r.Header.Get("X-Amz-Checksum-Crc32") == "":
			s3server.Refuse(w, http.StatusNotImplemented, "NotImplemented")
		default:
			next.ServeHTTP(w, r)
		}
	})
	for _, size := range []int{small, large} {
		options := backend.WriteOptions{Overwrite: true, InPlace: true}
		must(t, write(t, newBackend(s3.Options{}), "s3://"+name+"/a.ts", size, options, nil))
		if !bytes.Equal(s.Get("a.ts"), content(size)) {
			t.Errorf("it has %q", s.Keys())
		}
	}
}
